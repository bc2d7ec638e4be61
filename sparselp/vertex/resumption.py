"""A simplex warm start: from the basis of an earlier answer to a verified vertex or ray of a changed LP."""

from sparselp.model.lp import LP
from sparselp.result import Basis
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.cleanup import CleanUp


class Resumption:
    """One re-solve from `start`. After `run`, the result is in `cleanup.claim`.

    If `run` is stopped by an exception, `cleanup.claim` still has whatever was verified by then.
    """

    def __init__(self, lp: LP, kept: KeptBasis, start: Basis, tol: float) -> None:
        self.lp, self.kept, self._start, self._tol = lp, kept, start, tol
        self.cleanup = CleanUp(lp, kept, tol)

    def run(self) -> None:
        lp, kept = self.lp, self.kept
        kept.load(lp, self._start)
        kept.has_factor = False
        self.cleanup.run()
        # The scaling rests on another LP's duals, which as a hint must not decide the answer.
        while (
            (claim := self.cleanup.claim) and claim.point and kept.form.forget_false_duals(lp, claim.point.y)
        ):
            self.cleanup.claim = None
            kept.adopt_new_units(lp, is_graded=False)
            self.cleanup = CleanUp(lp, kept, self._tol)
            self.cleanup.run()
        kept.has_factor = True

    def progress(self) -> str:
        return self.cleanup.progress()

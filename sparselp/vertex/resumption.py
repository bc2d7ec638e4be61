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
        self.lp, self.kept, self._start = lp, kept, start
        self.cleanup = CleanUp(lp, kept, tol)

    def run(self) -> None:
        self.kept.load(self.lp, self._start)
        self.kept.has_factor = False
        self.cleanup.run()
        self.kept.has_factor = True

    def progress(self) -> str:
        return self.cleanup.progress()

"""A simplex warm start: from the basis of an earlier answer to a verified vertex or ray of a changed LP."""

from sparselp.model.lp import LP
from sparselp.result import Basis
from sparselp.vertex.basis import KeptBasis
from sparselp.vertex.cleanup import CleanUp
from sparselp.vertex.form import VertexForm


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
        while form := self._clean_up():
            kept.rescale(lp, form, is_graded=False)
        kept.has_factor = True

    def _clean_up(self) -> VertexForm | None:
        """Pivot to a vertex, and return a new form if that vertex cannot be trusted in the present one.

        The form may be scaled for another LP's huge duals. If this vertex has none, that scaling can hide its
        violations, so its claim is dropped.
        """
        marginal, self.cleanup = self.cleanup.marginal_infeasibility, CleanUp(self.lp, self.kept, self._tol)
        self.cleanup.marginal_infeasibility = marginal
        try:
            self.cleanup.run()
        finally:  # A vertex that was verified before a limit stopped the pivots is tested too.
            point = self.cleanup.claim and self.cleanup.claim.point
            if form := self.kept.form.without_false_duals(self.lp, point.y) if point else None:
                self.cleanup.claim = None
        return form

    def progress(self) -> str:
        return self.cleanup.progress()

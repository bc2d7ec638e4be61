"""The order of presolve: fold by symmetry, reduce, repeat if new symmetry appears, and orthogonalize."""

from sparselp.model.lp import LP
from sparselp.presolve.folding import Folded, fold
from sparselp.presolve.orthogonal import orthogonalize
from sparselp.presolve.reduction import Reduction, presolve
from sparselp.support.arrays import Floats
from sparselp.support.polling import check_time


class Chain(Reduction):
    """Several reductions, each applied to the LP that the one before it left. They are undone last first."""

    def __init__(self, links: list[Reduction]) -> None:
        super().__init__(links[0].original)
        self._backwards, last = links[::-1], links[-1]
        self.lp, self.farkas, self.direction = last.lp, last.farkas, last.direction
        self.improves_conditioning = last.improves_conditioning
        for link in links:
            if isinstance(link, Folded):
                self.folding *= (link.original.A.nnz + 1) / (link.lp.A.nnz + 1)

    def restore(self, x: Floats, y: Floats, tol: float) -> tuple[Floats, Floats]:
        for link in self._backwards:
            x, y = link.restore(x, y, tol)
        return x, y

    def restore_farkas(self, y: Floats) -> Floats:
        for link in self._backwards:
            y = link.restore_farkas(y)
        return y

    def restore_direction(self, d: Floats) -> Floats:
        for link in self._backwards:
            d = link.restore_direction(d)
        return d


def simplify(lp: LP) -> Reduction | None:
    """Run all of presolve on `lp`. Returns None if no reduction is worthwhile.

    Folding comes first, because the other reductions break symmetry. They can also reveal symmetry, so
    folding is tried again after them.
    """
    links: list[Reduction] = []
    for is_first in (True, False):
        check_time()
        if folded := fold(lp):
            links.append(folded)
            lp = folded.lp
        elif not is_first:
            break
        if not (reduced := presolve(lp)).is_worthwhile:
            break
        links.append(reduced)
        if reduced.is_settled:
            return Chain(links)
        lp = reduced.lp
    if orthogonalized := orthogonalize(lp):
        links.append(orthogonalized)
    return Chain(links) if links else None

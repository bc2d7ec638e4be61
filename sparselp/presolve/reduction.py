"""Apply the presolve rules in rounds until they gain little, and carry answers back through them.

The cheap rules in `rows.pyx` and `columns.pyx` look only at the rows and columns that a change has queued.
The other rules are sweeps, which pass over the whole model. A model's size is its number of rows, columns and
entries together.
"""

from functools import partial

from sparselp.model.lp import LP
from sparselp.presolve.columns import reduce_columns
from sparselp.presolve.dependent import remove_dependent_equations
from sparselp.presolve.dominated import remove_dominated_columns
from sparselp.presolve.implied import remove_implied_rows
from sparselp.presolve.model import Model
from sparselp.presolve.parallel import merge_parallel_columns, merge_parallel_rows
from sparselp.presolve.rows import reduce_rows
from sparselp.presolve.substitution import remove_doubleton_equations, substitute_free_columns
from sparselp.repair.points import complete
from sparselp.support.arrays import Floats
from sparselp.support.polling import check_time

# A round of presolve runs these sweeps in order. The queued row and column rules run after each one.
SWEEPS = (
    remove_doubleton_equations,
    remove_dominated_columns,
    merge_parallel_rows,
    merge_parallel_columns,
    substitute_free_columns,
    remove_implied_rows,
)
# Presolve runs at most this many rounds, since each passes over the whole model however little it finds.
MOST_PRESOLVE_ROUNDS = 12
# Another round follows only if the last one removed more than this fraction of the model's size.
LEAST_PRESOLVE_ROUND_GAIN = 0.02
# The reduced LP is used only if it is smaller by more than this fraction of the original's size. A smaller
# gain does not repay the memory of a second matrix.
LEAST_PRESOLVE_TOTAL_GAIN = 1e-4
# Presolve stops once the entries that it has visited exceed this many times the model's original size. That
# keeps its time linear in the size, whatever the model's structure.
PRESOLVE_WORK_PER_ENTRY = 200


class Reduction:
    """An LP, `lp`, to solve in place of `original`, with the maps that carry its answers back.

    This base class is the identity: `lp` is `original`.
    """

    def __init__(self, original: LP) -> None:
        self.original = self.lp = original
        self.farkas: Floats | None = None
        """A Farkas vector of `lp`, if presolve found the LP infeasible."""
        self.direction: Floats | None = None
        """A direction of `lp` that improves the objective without limit, if presolve found one."""
        self.folding = 1.0
        """The factor by which folding by symmetry has divided the number of entries."""
        self.improves_conditioning = False
        """Whether `lp` is easier to solve than its size alone suggests."""

    @property
    def is_settled(self) -> bool:
        """Whether no iteration is needed, because presolve has found a ray or left an empty matrix."""
        return self.farkas is not None or self.direction is not None or not self.lp.A.nnz

    def restore(self, x: Floats, y: Floats, tol: float) -> tuple[Floats, Floats]:
        """The column values and row duals of `original` that correspond to those of `lp`."""
        return x, y

    def restore_farkas(self, y: Floats) -> Floats:
        return y

    def restore_direction(self, d: Floats) -> Floats:
        return d


class Presolved(Reduction):
    """The LP that the presolve rules have left in a `Model`, which also holds the steps that undo them."""

    def __init__(self, original: LP, model: Model, size: float) -> None:
        """`size` is the model's size before any reduction."""
        super().__init__(original)
        self._model = model
        self.is_worthwhile = (
            model.infeasible or model.unbounded or model.size < (1 - LEAST_PRESOLVE_TOTAL_GAIN) * size
        )
        self.lp = LP(*model.extract())
        if model.infeasible:
            self.farkas = model.found_ray()
        elif model.unbounded:
            self.direction = model.found_ray()

    def restore(self, x: Floats, y: Floats, tol: float) -> tuple[Floats, Floats]:
        return self._model.restore(*complete(self.lp, x, y, tol), False)[:2]

    def restore_farkas(self, y: Floats) -> Floats:
        return self._model.restore(0.0, y, -(self.lp.A.T @ y), True)[1]

    def restore_direction(self, d: Floats) -> Floats:
        return self._model.restore(d, 0.0, 0.0, True)[0]


def presolve(lp: LP) -> Presolved:
    check_time()
    model = Model(lp)
    size = model.size
    _reduce(model)
    return Presolved(lp, model, size)


def _reduce(model: Model) -> None:
    """Apply the rules to `model` in rounds, and then remove its dependent equations."""
    drain_queues = partial(_drain_queues, model, PRESOLVE_WORK_PER_ENTRY * model.size)
    if not drain_queues():
        return
    for model.round in range(1, MOST_PRESOLVE_ROUNDS + 1):
        at_start, model.new_doubletons = model.size, 0
        for sweep in SWEEPS:
            sweep(model)
            if not drain_queues():
                return
        # Each new doubleton equation counts as gained already, since the next round will remove it with one
        # column and two entries.
        if model.size - 4 * model.new_doubletons >= (1 - LEAST_PRESOLVE_ROUND_GAIN) * at_start:
            break
    remove_dependent_equations(model)
    drain_queues()


def _drain_queues(model: Model, budget: float) -> bool:
    """Apply the row and column rules until no row or column is queued.

    Returns False if presolve must stop, because it has found a ray or exceeded its budget of work.
    """
    while not (model.infeasible or model.unbounded) and model.work <= budget:
        check_time()
        if not (reduce_rows(model) | reduce_columns(model)):
            return True
    return False

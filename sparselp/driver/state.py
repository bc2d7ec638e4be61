"""What the stages of one solve share."""

from sparselp.driver.checkpoints import Checkpoints
from sparselp.driver.monitor import Monitor
from sparselp.driver.pivoting import Pivoting
from sparselp.driver.preparation import Preparation
from sparselp.driver.reuse import Family, Start
from sparselp.driver.search import Search
from sparselp.model.lp import LP, Point
from sparselp.options import Options
from sparselp.result import Cause
from sparselp.verify.claims import Claim


class State:
    """The LP, its hints, and what the stages have found so far. `sense` is -1 for a maximization."""

    def __init__(
        self,
        lp: LP,
        options: Options,
        monitor: Monitor,
        start: Start,
        family: Family | None,
        sense: float,
        checkpoints: Checkpoints | None = None,
    ) -> None:
        self.lp, self.options, self.monitor = lp, options, monitor
        self.start, self.family, self.sense = start, family, sense
        self.prepared = Preparation(lp, family, options, monitor.clock, monitor.log)
        self.checkpoints = checkpoints or Checkpoints(monitor)
        self.pivoting = Pivoting(lp, options, monitor, family, self.checkpoints)
        self.causes: dict[str, Cause] = {}
        """Why each stage that has run gave no claim."""
        self.main_had_factor = False
        self.forget()

    def forget(self) -> None:
        """Drop the iterates and proofs that the stages have found."""
        self.search = Search(self.lp, self.monitor, flags_marginal=not self.options.vertex)
        self.pivoting.marginal_infeasibility = None

    @property
    def marginal_infeasibility(self) -> Claim | None:
        """A proof of infeasibility that stands only if no point within the tolerance is found."""
        return self.search.marginal_infeasibility or self.pivoting.marginal_infeasibility

    def best_point(self, start: Start) -> Point:
        """The answer of a solve that was stopped: its best iterate, its start, or where its pivots ended."""
        return self.search.best.point([x for x in (start.x, self.pivoting.last_x) if x is not None], start.y)

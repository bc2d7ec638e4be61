"""An LP's scaling and symbolic factorization, which LPs with the same matrix can share."""

import copy
from collections.abc import Callable

from sparselp.driver.clock import Clock
from sparselp.driver.log import Log
from sparselp.driver.monitor import Monitor
from sparselp.driver.runs import Run
from sparselp.linalg.backend import describe_backend
from sparselp.linalg.blas import describe_blas
from sparselp.linalg.choice import choose_system, opposite_system
from sparselp.linalg.inverses import Absent
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.system import NewtonSystem
from sparselp.logexp import iterative
from sparselp.logexp.continuation import ContinuationMethod
from sparselp.logexp.form import Form
from sparselp.logexp.karmarkar import StandardForm
from sparselp.logexp.method import Snapshot, WarmStart
from sparselp.logexp.path import PathMethod
from sparselp.logexp.step_rule import AGGRESSIVE, StepRule
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling
from sparselp.options import Options

ChooseSystem = Callable[[Matrix], NewtonSystem]


class Workspace:
    """The scaling of an LP, and its Newton system with the symbolic factorization.

    A `Solver` keeps a workspace from one solve to the next, so a workspace holds no clock and no log.
    """

    def __init__(
        self, lp: LP, scale: bool, clock: Clock, log: Log, choose: ChooseSystem | None = None
    ) -> None:
        clock.check()
        with clock.phase("scale"):
            self.scaling = Scaling(lp, scale)
        with clock.phase("analyse"):
            try:
                self.system = (choose or choose_system)(self.scaling.A)
            except MemoryError as error:
                no_factor = Absent(
                    str(error) or "the factor does not fit", getattr(error, "needed_bytes", 0.0)
                )
                self.system = NewtonSystem(self.scaling.A, no_factor, False)
        _report_system(self.system, clock, log)

    def drop_factor(self, reason: str, log: Log) -> None:
        """Free the factor, and leave the Newton equations to conjugate gradients."""
        self.system = NewtonSystem(self.scaling.A, Absent(reason), False)
        log(f"System: {self.system.describe()}")

    def other_side(self, clock: Clock, log: Log) -> "Workspace":
        """A copy with the dual normal equations for the primal, or the reverse, unless they cost too much."""
        with clock.phase("analyse"):
            system = opposite_system(self.scaling.A, self.system)
        if system is None:
            return self
        _report_system(system, clock, log)
        other = copy.copy(self)
        other.system = system
        return other

    def path_run(
        self,
        lp: LP,
        log: Log,
        sense: float,
        rule: StepRule = AGGRESSIVE,
        keep_far_bounds: bool = False,
        start: WarmStart | None = None,
        snapshot: Snapshot | None = None,
    ) -> Run:
        """A run of the path method on this LP, which must have the workspace's matrix."""

        def begin() -> PathMethod:
            form, system = Form(lp, self.scaling, keep_far_bounds), self.system
            if isinstance(system.inverse, Absent) or (
                rule is AGGRESSIVE and iterative.is_worth_trying(system)
            ):
                return iterative.IterativePath(form, system, start, log, snapshot)
            return PathMethod(form, system, rule, start, snapshot)

        return Run(self.system, begin, sense)


def paper_run(lp: LP, options: Options, monitor: Monitor, sense: float) -> Run:
    """A run of `method="newton"` or `"damped"`."""
    clock = monitor.clock
    clock.check()
    with clock.phase("scale"):
        standard = StandardForm(Form(lp, Scaling(lp, options.scale)))
    clock.check()
    with clock.phase("analyse"):
        system = standard.system
    _report_system(system, clock, monitor.log)
    return Run(system, lambda: ContinuationMethod(standard, options.method, options.tol), sense)


def _report_system(system: NewtonSystem, clock: Clock, log: Log) -> None:
    clock.move_time("analyse", "order", system.analysis_seconds)
    if log.is_on:
        log(f"Back end: {describe_backend()}, BLAS: {describe_blas()}")
        log(f"System: {system.describe()}")

"""An LP's scaling and symbolic factorization, which LPs with the same matrix can share."""

import copy

from sparselp.driver.monitor import Monitor
from sparselp.driver.stage import Stage
from sparselp.linalg.backend import describe_backend
from sparselp.linalg.choice import choose_system, opposite_system
from sparselp.linalg.inverses import Absent
from sparselp.linalg.system import NewtonSystem
from sparselp.linalg.threads import describe_blas
from sparselp.logexp import iterative
from sparselp.logexp.continuation import ContinuationMethod
from sparselp.logexp.form import Form
from sparselp.logexp.karmarkar import StandardForm
from sparselp.logexp.method import WarmStart
from sparselp.logexp.pace import BRISK, CAUTIOUS
from sparselp.logexp.path import PathMethod
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling


class Workspace:
    def __init__(self, lp: LP, monitor: Monitor) -> None:
        monitor.check_time()
        with monitor.phase("scale"):
            self.scaling = Scaling(lp, monitor.options.scale)
        with monitor.phase("analyse"):
            try:
                self.system = choose_system(self.scaling.A, check_time=monitor.check_time)
            except MemoryError as error:
                monitor.shortage = str(error) or "the factor does not fit"
                self.system = NewtonSystem(self.scaling.A, Absent(monitor.shortage), False)
        _log_system(self.system, monitor)

    def other_side(self, monitor: Monitor) -> "Workspace | None":
        """With the dual normal equations in place of the primal, or the reverse, if they are affordable."""
        with monitor.phase("analyse"):
            system = opposite_system(self.scaling.A, self.system, monitor.check_time)
        if system is None:
            return None
        _log_system(system, monitor)
        other = copy.copy(self)
        other.system = system
        return other

    def path_stage(
        self,
        name: str,
        lp: LP,
        monitor: Monitor,
        sense: float = 1.0,
        *,
        cautious: bool = False,
        keep_far_bounds: bool = False,
        start: WarmStart | None = None,
    ) -> Stage:
        def begin() -> PathMethod:
            form = Form(lp, self.scaling, keep_far_bounds)
            if iterative.suits(self.system) and (not cautious or isinstance(self.system.inverse, Absent)):
                return iterative.IterativePath(form, self.system, start, monitor.check_time, monitor.log)
            return PathMethod(form, self.system, CAUTIOUS if cautious else BRISK, start)

        return Stage(name, self.system, begin, sense)


def paper_stage(lp: LP, monitor: Monitor, sense: float) -> Stage:
    """The stage for `method="newton"` or `"damped"`."""
    options = monitor.options
    monitor.check_time()
    with monitor.phase("scale"):
        standard = StandardForm(Form(lp, Scaling(lp, options.scale)))
    monitor.check_time()
    with monitor.phase("analyse"):
        system = standard.system
    _log_system(system, monitor)
    return Stage("main", system, lambda: ContinuationMethod(standard, options.method, options.tol), sense)


def _log_system(system: NewtonSystem, monitor: Monitor) -> None:
    monitor.move_time("analyse", "order", system.analysis_seconds)
    if monitor.is_logging:
        monitor.log(f"Back end: {describe_backend()}, BLAS: {describe_blas()}")
        monitor.log(f"System: {system.describe()}")

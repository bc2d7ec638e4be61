"""What depends on an LP's matrix alone: its scaling and its symbolic factorization."""

from sparselp.linalg.backend import backend_name
from sparselp.linalg.choice import choose_system
from sparselp.linalg.threads import describe_blas
from sparselp.lp import LP
from sparselp.monitor import Monitor
from sparselp.scaling import Scaling


class Workspace:
    def __init__(self, lp: LP, monitor: Monitor, primal_only: bool = False) -> None:
        with monitor.phase("scale"):
            self.scaling = Scaling(lp, monitor.options.scale)
        with monitor.phase("analyse"):
            self.system = choose_system(self.scaling.A, primal_only)
        if monitor.is_logging:
            monitor.log(f"{backend_name()} with BLAS {describe_blas()}; {self.system.describe()}")

"""What depends on an LP's matrix alone: its scaling and its symbolic factorization."""

from sparselp.linalg.backend import backend_name
from sparselp.linalg.choice import choose_system
from sparselp.linalg.matrix import Matrix
from sparselp.linalg.threads import describe_blas
from sparselp.logexp.form import Scaling
from sparselp.monitor import Monitor


class Workspace:
    def __init__(self, A: Matrix, monitor: Monitor, primal_only: bool = False) -> None:
        with monitor.phase("scale"):
            self.scaling = Scaling(A, monitor.options.scale)
        with monitor.phase("analyse"):
            self.system = choose_system(self.scaling.A, primal_only)
        if monitor.is_logging:
            monitor.log(f"{backend_name()} with BLAS {describe_blas()}; {self.system.describe()}")

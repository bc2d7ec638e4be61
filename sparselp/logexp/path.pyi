from collections.abc import Iterable

from sparselp.linalg.system import NewtonSystem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Direction, Iterate
from sparselp.logexp.method import Ray, WarmStart
from sparselp.logexp.step_rule import StepRule
from sparselp.result import Errors
from sparselp.support.arrays import Floats

class PathMethod:
    form: Form
    system: NewtonSystem
    point: Iterate
    direction: Direction
    t: float
    sigma: float
    to_boundary: float
    objective: float
    merit: float
    mean_product: float
    errors: Errors
    steps: tuple[float, float]
    stall_limit: int
    def __init__(
        self, form: Form, system: NewtonSystem, step_rule: StepRule = ..., start: WarmStart | None = None
    ) -> None: ...
    def step(self, t: float | None = None) -> None: ...
    def find_direction(self) -> None: ...
    def set_weights(self, has_factor: bool) -> None: ...
    def solve_secant(self) -> None: ...
    def correct(self, most: int) -> None: ...
    def solve(self, d: Direction, is_trial: bool) -> None: ...
    def is_converged(self, tol: float) -> bool: ...
    def solution(self) -> tuple[Floats, Floats]: ...
    def release(self) -> None: ...
    def candidate_rays(self) -> Iterable[Ray]: ...

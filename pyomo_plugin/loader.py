"""A solution, keyed by the model's own components."""

import math
import weakref
from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.staleflag import StaleFlagManager

import sparselp
from pyomo_plugin.components import import_suffixes, members
from pyomo_plugin.errors import NoDualsError, NoReducedCostsError, NoSolutionError
from pyomo_plugin.releases import loader_base
from pyomo_plugin.translation import Translation, with_names

COLUMN_RANGES = ("cost_lower", "cost_upper", "bound_lower", "bound_upper")
ROW_RANGES = ("rhs_lower", "rhs_upper")
VERTEX_SUFFIXES = ("basis", *COLUMN_RANGES, *ROW_RANGES)
SUFFIXES = ("rc", "dual", "slack", *VERTEX_SUFFIXES)
Base: Any = loader_base()


class ConflictingBound(NamedTuple):
    """One bound in a set that makes the model infeasible, with its weight in the proof."""

    component: Any
    """The constraint or the variable that has the bound."""
    side: str
    weight: float


class ModelProof(NamedTuple):
    """A `sparselp.Proof` whose vectors are keyed by the model's components."""

    status: sparselp.Status
    message: str
    objective: Fraction | None
    x: ComponentMap | None
    row_duals: ComponentMap | None
    ray: ComponentMap | None
    pivots: int

    def __repr__(self) -> str:
        """Show only the message, because Python refuses to print an integer of over 4,300 digits."""
        return f"<ModelProof: {self.message}>"


class LogExpLoader(Base):
    """Pyomo's solution loader for one solve: its optimum, or its best iterate if it stopped early."""

    def __init__(self, model: Any, translation: Translation, result: sparselp.Result, tol: float) -> None:
        self._model, self.translation, self.result = weakref.ref(model), translation, result
        self.message = translation.message(result)
        self.is_feasible = result.status == "optimal" or (
            bool(self.get_number_of_solutions()) and result.errors.primal <= tol
        )
        self.is_of_several_objectives = False
        self._known_slacks: np.ndarray | None = None
        self._known_positions: dict[int, int] = {}
        self._known_ranges: dict[str, sparselp.Sensitivity] = {}

    def for_analysis(self) -> tuple[Translation, sparselp.Result]:
        if self.is_of_several_objectives and self.result.status != "infeasible":
            raise ValueError("after a solve with several objectives, no one LP has the answer to analyse")
        return self.translation, self.result

    def get_number_of_solutions(self) -> int:
        return int(self.result.status not in (sparselp.Status.INFEASIBLE, sparselp.Status.UNBOUNDED))

    def objective_and_bound(self) -> tuple[float | None, float | None]:
        """The objective of the point if it is feasible, and a bound on the optimum (infinite if unproved)."""
        if self.translation.objective is None:
            return None, None
        objective = self.result.objective if self.is_feasible else None
        if self.result.status == sparselp.Status.OPTIMAL:
            return objective, objective
        return objective, np.inf if self.translation.problem.maximize else -np.inf

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        self._require(NoSolutionError, "a valid solution")
        return self._by_variable(self.result.x, vars_to_load, attrgetter("value"))

    get_primals = get_vars  # This is its name up to Pyomo 6.9.

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        self._require(NoSolutionError, "a valid solution")
        pairs: Any = zip(self.translation.variables, self.result.x.tolist(), strict=True)
        for variable, value in pairs if vars_to_load is None else self.get_vars(vars_to_load).items():
            if not variable.fixed:
                variable.set_value(value, True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def load_solution(self) -> None:
        self.load_vars()
        self.load_import_suffixes()

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        self._require(NoReducedCostsError, "valid reduced costs")
        folded = self.translation.folded
        return self._by_variable(
            self._reduced_costs(), vars_to_load, lambda one: math.nan if id(one) in folded else 0.0
        )

    def _reduced_costs(self) -> np.ndarray:
        """The columns' reduced costs, with NaN where a variable is also folded into some row."""
        if not (folded := self.translation.folded):
            return self.result.reduced_costs
        is_folded = [id(one) in folded for one in self.translation.variables]
        return np.where(is_folded, math.nan, self.result.reduced_costs)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        self._require(NoDualsError, "valid duals")
        return self._by_constraint(self.result.row_duals, cons_to_load)

    def get_slacks(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        """Each constraint's bound minus its body.

        A range constraint uses its further bound, as in Pyomo's Gurobi plugin.
        """
        self._require(NoSolutionError, "a valid solution")
        return self._by_constraint(self._slacks(), cons_to_load)

    def _slacks(self) -> np.ndarray:
        if self._known_slacks is not None:
            return self._known_slacks
        problem = self.translation.problem
        activity = problem.A @ self.result.x
        lower, upper = (
            np.where(np.isinf(b), 0.0, b - activity) for b in (problem.row_lower, problem.row_upper)
        )
        self._known_slacks = np.where(np.abs(upper) > np.abs(lower), upper, lower)
        return self._known_slacks

    def _positions(self) -> dict[int, int]:
        """The column of each variable and the row of each constraint, by id.

        The map is cached, because a program may ask for values one at a time.
        """
        if not self._known_positions:
            both = self.translation.variables, self.translation.constraints
            self._known_positions = {id(one): k for components in both for k, one in enumerate(components)}
        return self._known_positions

    def _by_variable(
        self, values: np.ndarray, chosen: Sequence[Any] | None, default: Callable[[Any], Any]
    ) -> ComponentMap:
        if chosen is None:
            return ComponentMap(zip(self.translation.variables, values.tolist(), strict=True))
        place = self._positions()
        return ComponentMap(
            (v, float(values[place[id(v)]]) if id(v) in place else default(v)) for v in members(chosen)
        )

    def _by_constraint(self, values: np.ndarray, chosen: Sequence[Any] | None) -> dict[Any, float]:
        if chosen is None:
            return dict(zip(self.translation.constraints, values.tolist(), strict=True))
        place = self._positions()
        return {row: float(values[place[id(row)]]) if id(row) in place else 0.0 for row in members(chosen)}

    def get_ray(self) -> ComponentMap:
        """An infeasible model's Farkas vector by constraint, or an unbounded one's direction by variable."""
        if self.result.ray is None:
            raise NoSolutionError(f"Solver does not currently have a ray. {self.message}")
        is_farkas = self.result.status == sparselp.Status.INFEASIBLE
        components = self.translation.constraints if is_farkas else self.translation.variables
        return ComponentMap(zip(components, self.result.ray.tolist(), strict=True))

    def ray_entry(self, component: Any, status: sparselp.Status) -> float:
        """The component's entry in the ray that proves this status, or zero if it is not in the LP."""
        if self.result.ray is None or self.result.status != status:
            raise NoSolutionError(f"Solver does not currently have that ray. {self.message}")
        place = self._positions().get(id(component))
        return 0.0 if place is None else float(self.result.ray[place])

    def get_conflict(self, irreducible: bool = False) -> list[ConflictingBound]:
        """The bounds that make the model infeasible. `irreducible` has `sparselp.explain` shrink the set."""
        members = self.result.conflict
        if irreducible and members:
            members = sparselp.explain(self.translation.problem, self.result).conflict
        return [ConflictingBound(self.translation.component(one), one.side, one.weight) for one in members]

    def certify(self, **keywords: Any) -> ModelProof:
        """Prove the answer in rational arithmetic. The keywords are those of `sparselp.certify`."""
        constraints, variables = self.translation.constraints, self.translation.variables
        proof = sparselp.certify(self.translation.problem, self.for_analysis()[1], **keywords)
        if proof.status == sparselp.Status.INTERRUPTED:
            raise KeyboardInterrupt
        ray_owners = constraints if proof.status == sparselp.Status.INFEASIBLE else variables
        x, row_duals, ray = (
            None if vector is None else ComponentMap(zip(owners, vector, strict=True))
            for owners, vector in (
                (variables, proof.x),
                (constraints, proof.row_duals),
                (ray_owners, proof.ray),
            )
        )
        message = with_names(proof.message, constraints, variables)
        return ModelProof(proof.status, message, proof.objective, x, row_duals, ray, proof.pivots)

    def get_ranges(self, components: Sequence[Any] | None = None) -> ComponentMap:
        """For each variable and constraint, a dict with the values of its range suffixes."""
        translation, ranges = self.translation, ComponentMap()
        wanted = None if components is None else {id(one): one for one in members(components)}
        columns, rows = (
            [k for k, one in enumerate(lines) if wanted is None or id(one) in wanted]
            for lines in (translation.variables, translation.constraints)
        )
        found = sparselp.sensitivity(translation.problem, self.for_analysis()[1], columns=columns, rows=rows)
        for lines, chosen, names in (
            (translation.variables, columns, COLUMN_RANGES),
            (translation.constraints, rows, ROW_RANGES),
        ):
            table = zip(*(self._range_ends(found, name) for name in names), strict=True)
            for k, ends in zip(chosen, table, strict=True):
                ranges[lines[k]] = dict(zip(names, ends, strict=True))
        for component in (wanted or {}).values():
            if component not in ranges:
                raise ValueError(f"'{component.name}' is no row or column of the problem that was solved")
        return ranges

    def _range_ends(self, ranges: "sparselp.Sensitivity", name: str) -> list[float]:
        """The values of one range suffix, such as "rhs_lower", in the model's terms.

        The constant of a constraint's body was subtracted from the LP's row bounds, so it is added back here.
        """
        ends = getattr(ranges, name)
        if name in ROW_RANGES:
            ends = ends + np.nan_to_num(self.translation.constants[ranges.rows], posinf=0.0, neginf=0.0)
        return ends.tolist()

    def suffix_values(self, name: str) -> tuple[list[Any] | None, list[Any] | None]:
        """A suffix's values for the variables and for the constraints, with None where it does not apply."""
        basis = self.result.basis
        if name == "rc":
            return self._reduced_costs().tolist(), None
        if name == "dual":
            return None, self.result.row_duals.tolist()
        if name == "slack":
            return None, self._slacks().tolist()
        if basis is None or name not in VERTEX_SUFFIXES:
            return None, None
        if name == "basis":
            return basis.columns.tolist(), basis.rows.tolist()
        if name in COLUMN_RANGES:
            return self._range_ends(self._ranges(without="rows"), name), None
        return None, self._range_ends(self._ranges(without="columns"), name)

    def _ranges(self, without: str) -> "sparselp.Sensitivity":
        """The ranges of the columns alone (without "rows") or of the rows alone (without "columns")."""
        if without not in self._known_ranges:
            problem = self.translation.problem
            self._known_ranges[without] = sparselp.sensitivity(problem, self.result, **{without: ()})
        return self._known_ranges[without]

    def load_import_suffixes(self) -> None:
        self._require(NoSolutionError, "a valid solution")
        owners, model = (self.translation.variables, self.translation.constraints), self._model()
        for name, suffix in ({} if model is None else import_suffixes(model)).items():
            suffix.clear()
            for components, values in zip(owners, self.suffix_values(name), strict=True):
                if values is not None:
                    loaded = map(sparselp.BasisStatus, values) if name == "basis" else values
                    for component, value in zip(components, loaded, strict=True):
                        suffix[component] = value

    def _require(self, error: type[Exception], what: str) -> None:
        if not self.get_number_of_solutions():
            raise error(f"Solver does not currently have {what}. {self.message}")

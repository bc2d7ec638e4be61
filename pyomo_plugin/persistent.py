"""The solver `logexp_persistent`, with the interface of `gurobi_persistent`.

It looks for no changes. A constraint is read when it is added, and a variable's bounds when it is updated.
"""

import math
from collections.abc import Sequence
from typing import Any

from pyomo.core.base import Suffix
from pyomo.core.expr.numvalue import value
from pyomo.opt import SolverResults
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

import sparselp
from pyomo_plugin.calls import AnswerCalls
from pyomo_plugin.components import check_is_model, members, single
from pyomo_plugin.errors import UnsupportedModelError, not_linear
from pyomo_plugin.instance import NO_CHECKS, Checks
from pyomo_plugin.legacy import LegacyLogExp
from pyomo_plugin.releases import bounded_expression
from pyomo_plugin.settings import SOLVER_VERSION

# This table maps Gurobi's sensitivity attributes, in lower case, to the plugin's range suffixes.
GUROBI_RANGES = {
    "saobjlow": "cost_lower",
    "saobjup": "cost_upper",
    "sarhslow": "rhs_lower",
    "sarhsup": "rhs_upper",
}


class _Unwatching(LegacyLogExp):
    """The legacy solver with every check for changes switched off, since the program reports them."""

    def _checks(self, config: Any = None) -> Checks:
        return NO_CHECKS


class PersistentLogExp(AnswerCalls, PersistentSolver):
    """A solver that the program tells of each change to the model.

    It inherits from `PersistentSolver` because Pyomo's libraries recognize a persistent solver by that class.
    """

    def __init__(self, model: Any = None, **kwds: Any) -> None:
        super().__init__(type="logexp_persistent", options=kwds.pop("options", {}))
        self._name, self._version, self._python_api_exists = "logexp_persistent", SOLVER_VERSION, True
        self._capabilities.linear = True
        self._solver = _Unwatching()
        self._session = self._solver._session
        if model is not None:
            self.set_instance(model)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle or copy the options, but not the model."""
        return PersistentLogExp, (), {"options": self.options}

    def warm_start_capable(self) -> bool:
        return True

    def set_instance(self, model: Any, **kwds: Any) -> None:
        """Read a model afresh. The keywords, which concern names in other solvers' files, are ignored."""
        check_is_model(model)
        self._pyomo_model = None
        self._solver.set_instance(model)
        self._pyomo_model = model

    def solve(self, model: Any = None, **kwds: Any) -> SolverResults:
        own = self._session.instance.model()
        if kwds.get("objectives") is not None:  # That would read changes which the program has not reported.
            raise ValueError('objectives needs SolverFactory("logexp"), not the persistent solver')
        if model is not None and model is not own:
            raise ValueError("the model to solve is not the one that was given to set_instance")
        self._solver.options = {key: setting for key, setting in self.options.items() if key != "solver"}
        self.results = self._solver.solve(own, **kwds)
        return self.results

    def set_objective(self, obj: Any) -> None:
        if not obj.active:
            raise ValueError(f"objective '{obj.name}' is not active")
        self._solver.set_objective(obj)

    def add_block(self, block: Any) -> None:
        self._solver.add_block(block)

    def remove_block(self, block: Any) -> None:
        self._solver.remove_block(block)

    def add_constraint(self, con: Any) -> None:
        self._solver.add_constraints([one for one in members([con]) if one.active])

    def remove_constraint(self, con: Any) -> None:
        rows, given = self._session.instance.mirror.rows, members([con])
        # `add_constraint` passes over the inactive members of an indexed constraint.
        self._solver.remove_constraints([one for one in given if one is con or one.active or one in rows])

    def add_sos_constraint(self, con: Any) -> None:
        raise not_linear(f"'{con.name}' is an SOS constraint")

    remove_sos_constraint = add_sos_constraint

    def update_var(self, var: Any) -> None:
        self._solver.update_variables([var])

    add_var = update_var

    def remove_var(self, var: Any) -> None:
        self._solver.remove_variables([var])

    def add_column(
        self, model: Any, var: Any, obj_coef: Any, constraints: Sequence[Any], coefficients: Sequence[Any]
    ) -> None:
        """Add the variable's terms to the objective and the constraints, in the model as in the solver."""
        instance, var, constraints = self._session.instance, single(var), members(constraints)
        if var.model() is not model.model() or model is not instance.model():
            raise RuntimeError("the model and the variable must belong to the one given to set_instance")
        if id(var) in instance.mirror.used and not instance.mirror.unused({id(var)}):
            raise RuntimeError(f"variable '{var.name}' has been added already")
        if len(constraints) != len(coefficients):
            raise RuntimeError(
                f"there are {len(constraints)} constraints, but {len(coefficients)} coefficients"
            )
        for constraint in constraints:
            if constraint not in instance.mirror.rows:
                raise RuntimeError(f"constraint '{constraint.name}' has not been added")
        cost, *entries = numbers = [float(value(one)) for one in (obj_coef, *coefficients)]
        if not all(map(math.isfinite, numbers)):
            raise UnsupportedModelError(f"variable '{var.name}' has a coefficient that is NaN or infinite")
        has_cost = not (isinstance(obj_coef, int | float) and obj_coef == 0)
        if has_cost:
            if instance.objective is None:
                raise RuntimeError(f"there is no objective to give variable '{var.name}' its cost")
            instance.objective.expr += obj_coef * var
        for constraint, coefficient in zip(constraints, coefficients, strict=True):
            lower, body, upper = bounded_expression(constraint)
            body = body + coefficient * var
            constraint.set_value(body == upper if constraint.equality else (lower, body, upper))
        instance.add_column(var, cost if has_cost else None, zip(constraints, entries, strict=True))

    def load_duals(self, cons_to_load: Sequence[Any] | None = None) -> None:
        self._load_suffix("dual", self.get_duals(cons_to_load))

    def load_rc(self, vars_to_load: Sequence[Any] | None = None) -> None:
        self._load_suffix("rc", self.get_reduced_costs(vars_to_load))

    def load_slacks(self, cons_to_load: Sequence[Any] | None = None) -> None:
        self._load_suffix("slack", self.get_slacks(cons_to_load))

    def _load_suffix(self, name: str, values: Any) -> None:
        if not hasattr(self._pyomo_model, name):
            setattr(self._pyomo_model, name, Suffix(direction=Suffix.IMPORT))
        suffix = getattr(self._pyomo_model, name)
        for component, number in values.items():
            suffix[component] = number

    def get_var_attr(self, var: Any, attr: str) -> float:
        var = single(var)
        if attr.lower() == "unbdray":
            return self._session.loader.ray_entry(var, sparselp.Status.UNBOUNDED)
        getters = {"x": self.get_primals, "rc": self.get_reduced_costs}
        return self._attribute(var, attr, getters, ("saobjlow", "saobjup"))

    def get_linear_constraint_attr(self, con: Any, attr: str) -> float:
        con = single(con)
        if attr.lower() == "farkasdual":  # Gurobi's Farkas vector has the opposite sign to sparselp's.
            return 0.0 - self._session.loader.ray_entry(con, sparselp.Status.INFEASIBLE)
        getters = {"pi": self.get_duals, "slack": self.get_slacks}
        found = self._attribute(con, attr, getters, ("sarhslow", "sarhsup"))
        if attr.lower() in getters or (row := self._session.instance.mirror.rows.get(con)) is None:
            return found
        # Gurobi ranges the right-hand side that it holds, into which the body's constant and the terms of the
        # fixed variables were moved when the constraint was added.
        return found - (row.numbers[2] if math.isfinite(row.numbers[2]) else 0.0) - row.fixed_terms

    def _attribute(self, component: Any, name: str, getters: dict[str, Any], ranges: Sequence[str]) -> float:
        """The value of a Gurobi attribute, which must be one of `ranges` or a key of `getters`."""
        if name.lower() in ranges:
            return self.get_ranges([component])[component][GUROBI_RANGES[name.lower()]]
        if name.lower() not in getters:
            raise ValueError(f"logexp has no attribute '{name}' for '{component.name}'")
        return getters[name.lower()]([component])[component]

    def get_model_attr(self, attr: str) -> Any:
        if attr.lower() in ("numconstrs", "numvars"):
            return self._session.instance.mirror.flush().problem.shape[attr.lower() == "numvars"]
        result = self._session.loader.result
        known = {
            "objval": result.objective,
            "objbound": self._session.loader.objective_and_bound()[1],
            "runtime": result.timings["total"],
            "itercount": result.pivots,
            "baritercount": result.iterations,
        }
        if attr.lower() not in known:
            raise ValueError(f"logexp has no attribute '{attr}' for a model")
        return known[attr.lower()]

    def set_gurobi_param(self, param: str, val: Any) -> None:
        self.options[param] = val

    def write(self, filename: str) -> None:
        """Write the problem as the solver holds it, in the format that the file's name implies."""
        translation = self._session.instance.translation(allows_discrete=True)[0]
        named = translation.problem.replace(
            row_names=[constraint.name for constraint in translation.constraints],
            col_names=[variable.name for variable in translation.variables],
        )
        sparselp.write(named, filename)

    def update(self) -> None:
        """Apply the reported changes now, instead of at the next solve."""
        self._session.instance.mirror.flush()

    def reset(self) -> None:
        """Forget the last answer and its basis."""
        self._session.instance.loader = self._session.instance.solver_with_basis = None

    def close(self) -> None:
        """Do nothing, since there is no licence to release."""

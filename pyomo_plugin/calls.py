"""The calls by which a program reports its changes and reads the answer, as Pyomo's appsi names them."""

from collections.abc import Iterable, Sequence
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core.base import Constraint, Objective, Var

from pyomo_plugin import questions
from pyomo_plugin.components import all_of, collect, is_held_outside, members, single
from pyomo_plugin.instance import ALL_CHECKS, Checks
from pyomo_plugin.loader import ConflictingBound, ModelProof
from pyomo_plugin.session import Session


class AnswerCalls:
    """The calls that read the answer of the last solve."""

    _session: Session

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        self._session.loader.load_vars(vars_to_load)

    def get_primals(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        return self._session.loader.get_vars(vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        return self._session.loader.get_duals(cons_to_load)

    def get_slacks(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        return self._session.loader.get_slacks(cons_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        return self._session.loader.get_reduced_costs(vars_to_load)

    def get_ranges(self, components: Sequence[Any] | None = None) -> ComponentMap:
        return self._session.loader.get_ranges(components)

    def get_uniqueness(self, **options: Any) -> questions.ModelUniqueness:
        """Whether the values and the duals are unique. The options are those of `sparselp.uniqueness`."""
        return questions.uniqueness(*self._session.loader.for_analysis(), options)

    def get_variability(self, components: Iterable[Any], **keywords: Any) -> ComponentMap:
        """The least and the greatest value of each variable, and dual of each constraint, among the optima.

        The keywords, such as `slack`, are those of `sparselp.variability`.
        """
        return questions.variability(*self._session.loader.for_analysis(), components, keywords)

    def get_relaxation(self, weights: Any = (), **keywords: Any) -> questions.ModelRelaxation:
        """The cheapest way to make an infeasible model feasible.

        `weights` is a `ComponentMap` or a list of pairs. By default a constraint weighs 1, and a variable's
        bounds are hard. The keywords are those of `sparselp.explain`.
        """
        return questions.relaxation(*self._session.loader.for_analysis(), weights, keywords)

    def get_ray(self) -> ComponentMap:
        return self._session.loader.get_ray()

    def get_conflict(self, irreducible: bool = False) -> list[ConflictingBound]:
        return self._session.loader.get_conflict(irreducible)

    def certify(self, **keywords: Any) -> ModelProof:
        return self._session.loader.certify(**keywords)


class ChangeCalls(AnswerCalls):
    """The calls that report changes to the model.

    A program needs them only for the kinds of change that the solver has been told not to look for.
    """

    def is_persistent(self) -> bool:
        return True

    def set_instance(self, model: Any) -> None:
        self._session.set_instance(model)

    def set_objective(self, obj: Any) -> None:
        self._session.instance.read_objective(None if obj is None else single(obj))

    def add_constraints(self, cons: Iterable[Any]) -> None:
        self._session.instance.read_constraints(members(cons))

    def remove_constraints(self, cons: Iterable[Any]) -> None:
        instance, cons = self._session.instance, members(cons)
        for constraint in cons:
            if constraint not in instance.mirror.rows:
                raise ValueError(f"cannot remove constraint '{constraint.name}', which was not added")
        instance.remove_constraints(cons)

    def update_variables(self, variables: Iterable[Any]) -> None:
        self._session.instance.read_variables(members(variables))

    add_variables = update_variables

    def remove_variables(self, variables: Iterable[Any]) -> None:
        instance, variables = self._session.instance, members(variables)
        unused = instance.mirror.unused(set(map(id, variables)))
        for variable in variables:
            if id(variable) not in unused and not variable.fixed:
                raise ValueError(f"cannot remove variable '{variable.name}', which the model still uses")
        instance.forget_variables(variables)

    def update_params(self) -> None:
        self._session.instance.read_parameters()

    update_parameters = update_params

    def add_params(self, params: Iterable[Any]) -> None:
        """Do nothing, since each row records the parameters that it depends on."""

    remove_params = add_parameters = remove_parameters = add_params

    def add_block(self, block: Any) -> None:
        for parts in map(collect, members([block])):
            objective = parts.objective()
            self.add_constraints(parts.linear_constraints())
            self.add_variables(parts.variables)
            if objective is not None:
                self.set_objective(objective)

    def remove_block(self, block: Any) -> None:
        """Remove a block's constraints and objective, even if it is already deactivated or deleted.

        What the block only refers to stays, if the rest of the model holds it.
        """
        instance = self._session.instance
        for part in members([block]):
            constraints, variables, objectives = (
                [one for one in all_of(part, kind) if not is_held_outside(one, part, instance.model())]
                for kind in (Constraint, Var, Objective)
            )
            instance.remove_constraints([one for one in constraints if one in instance.mirror.rows])
            instance.forget_variables(variables)
            if any(one is instance.objective for one in objectives):
                instance.read_objective(None)

    def update(self, timer: Any = None) -> None:
        """Look for changes now, as a solve would."""
        self._session.instance.scan(self._checks())

    def _checks(self) -> Checks:
        return ALL_CHECKS

"""The active parts of a Pyomo model, found the same way for ordinary (AML) and kernel models."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from pyomo.core.base import Block, Constraint, Objective, Suffix, Var
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.homogeneous_container import IHomogeneousContainer
from pyomo.core.kernel.suffix import import_suffix_generator

from pyomo_plugin.errors import UnsupportedModelError, not_linear
from pyomo_plugin.releases import BlockData


class Components(NamedTuple):
    """A model's active components. `unsupported` has one example of each kind that an LP cannot have."""

    objectives: list[Any]
    constraints: list[Any]
    variables: list[Any]
    unsupported: list[Any]

    def objective(self) -> Any | None:
        if len(self.objectives) > 1:
            names = ", ".join(f"'{objective.name}'" for objective in self.objectives[:5])
            raise UnsupportedModelError(
                f"the model has several active objectives ({names}); deactivate all but one"
            )
        return self.objectives[0] if self.objectives else None

    def linear_constraints(self) -> list[Any]:
        """The ordinary constraints. Raises if the model also has other kinds, such as SOS or disjunctions."""
        for part in self.unsupported:
            raise not_linear(f"'{part.name}' is an active {part.ctype.__name__}")
        return self.constraints


def is_kernel(model: Any) -> bool:
    return isinstance(model, IBlock)


def check_is_model(model: Any) -> None:
    if not isinstance(model, BlockData | IBlock):
        raise TypeError(f"expected a Pyomo model or block, not {type(model).__name__}")
    if not is_kernel(model) and not model.is_constructed():
        raise RuntimeError(f"model '{model.name}' is abstract: solve the result of create_instance() instead")
    if not model.active:
        raise ValueError(f"block '{model.name}' is deactivated, so there is nothing to solve")


def collect(model: Any) -> Components:
    check_is_model(model)

    def active(kind: type) -> list[Any]:
        return list(model.component_data_objects(kind, active=True, descend_into=True))

    kinds = model.collect_ctypes(active=True)
    unsupported = [part for kind in sorted(filter(_constrains, kinds), key=str) for part in active(kind)[:1]]
    return Components(active(Objective), active(Constraint), active(Var), unsupported)


def all_of(block: Any, kind: type) -> list[Any]:
    """All components of this kind in the block and its sub-blocks, whether they are active or not."""
    return list(block.component_data_objects(kind, active=None, descend_into=True))


def members(components: Iterable[Any]) -> list[Any]:
    """The components, with each indexed one or kernel container replaced by its members."""
    found = []
    for one in components:
        if isinstance(one, IHomogeneousContainer):
            found += one.components(active=None)
        elif isinstance(one, IndexedComponent) and one.is_indexed():
            found += one.values()
        else:
            found.append(one)
    return found


def single(component: Any) -> Any:
    """The component, or its only member. Raises if it has another number of them."""
    if len(found := members([component])) != 1:
        raise ValueError(f"'{component.name}' has {len(found)} members; pass one of them")
    return found[0]


def is_held_outside(component: Any, block: Any, model: Any) -> bool:
    """Whether the component is an active part of the model without `block`, which then only refers to it."""
    while component is not model:
        if component is None or component is block or not getattr(component, "active", True):
            return False
        component = component.parent if is_kernel(model) else component.parent_block()
    return True


def _constrains(kind: type) -> bool:
    """Whether ignoring such a component would change the problem: SOS, disjunctions, logic and so on."""
    if kind.__name__ == "ISOS":
        return True
    return issubclass(kind, ActiveComponent) and kind not in (Block, Constraint, Objective, Suffix)


def import_suffixes(model: Any) -> dict[str, Any]:
    """The suffixes that the model imports, by name. If several share a name, the outermost is taken."""
    if is_kernel(model):
        return {suffix.storage_key: suffix for suffix in reversed(list(import_suffix_generator(model)))}
    suffixes = [suffix for suffix in model.component_objects(Suffix, active=True) if suffix.import_enabled()]
    return {suffix.local_name: suffix for suffix in reversed(suffixes)}

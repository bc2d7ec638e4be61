"""The parts of Pyomo that have moved, changed or appeared since its release 6.7.0, under one name each.

`pyomo.contrib.solver` came in 6.7.1. Its modules moved, and it got classes for its errors, in 6.9.2.
"""

from importlib import import_module
from inspect import signature
from types import ModuleType
from typing import Any

from pyomo.core.base import SortComponents, block, constraint
from pyomo.core.expr.numvalue import NumericConstant
from pyomo.repn.linear import LinearRepnVisitor

from pyomo_plugin import CONTRIB_PACKAGE, HAS_CONTRIB_COMMON

BlockData: Any = getattr(block, "BlockData", None) or block._BlockData
_ConstraintData: Any = getattr(constraint, "ConstraintData", None) or constraint._ConstraintData
_to_bounded = getattr(_ConstraintData, "to_bounded_expression", None)
_TAKES_RECORDER = "var_recorder" in signature(LinearRepnVisitor).parameters


def contrib(name: str) -> ModuleType:
    """A module of `pyomo.contrib.solver`, such as "base"."""
    if not CONTRIB_PACKAGE:
        raise ImportError('this interface needs Pyomo 6.7.1 or newer; SolverFactory("logexp") does not')
    return import_module(f"{CONTRIB_PACKAGE}.{name}")


def contrib_error(name: str) -> Any:
    """One of contrib's classes of error. In the releases that lack them, contrib raises RuntimeError."""
    own = getattr(contrib("util"), name) if HAS_CONTRIB_COMMON else RuntimeError
    if hasattr(own, "default_message"):
        return own
    # In Pyomo 6.9.2, these classes take no message.
    return type(
        name,
        (own,),
        {"default_message": "", "__init__": Exception.__init__, "__module__": "pyomo_plugin.errors"},
    )


def loader_base() -> Any:
    if not CONTRIB_PACKAGE:
        return object
    module = contrib("solution_loader" if HAS_CONTRIB_COMMON else "solution")
    return getattr(module, "SolutionLoader", None) or module.SolutionLoaderBase


def bounded_expression(row: Any) -> tuple[Any, Any, Any]:
    """A constraint's lower bound, body and upper bound, with None for a bound that it lacks."""
    if _to_bounded:
        return row.to_bounded_expression()
    lower, upper = (one.value if type(one) is NumericConstant else one for one in (row.lower, row.upper))
    return lower, row.body, upper


def keeps_expression(row: Any) -> bool:
    """Whether a constraint holds one expression. Kernel and matrix constraints hold a body and bounds."""
    if _to_bounded:
        return type(row).to_bounded_expression is _to_bounded
    return getattr(row, "_expr", None) is not None


def linear_visitor(recorder: Any) -> Any:
    """Pyomo's visitor, which notes each variable in `recorder.var_map`."""
    if _TAKES_RECORDER:
        return LinearRepnVisitor({}, var_recorder=recorder)
    return LinearRepnVisitor({}, recorder.var_map, {}, SortComponents.UNSORTED)

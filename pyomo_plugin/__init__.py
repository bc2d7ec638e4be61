"""sparselp as a Pyomo solver. Importing this package registers `logexp` and `logexp_persistent`.

A Pyomo model goes in. Pyomo's results come out, and the solution is loaded into the model. Each of Pyomo's
interfaces (`legacy.py`, `solver.py`, `appsi.py`, `persistent.py`) is a thin layer over `session.py`, which is
the file to read first. Between solves, `instance.py` finds what has changed in the model, `rows.py` and
`columns.py` read it, and `mirror.py` makes the same changes in a `sparselp.Solver`. `loader.py` maps the
answer back to the model's components. `releases.py` and `older_legacy.py` cover Pyomo's older releases.

Every program that uses Pyomo imports this file, so it registers only stand-ins, which load the rest on first
use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyomo.version import version, version_info

if version_info[:3] < (6, 7, 0):
    raise ImportError(
        f'logexp needs Pyomo 6.7 or newer, and this is Pyomo {version}. Run: pip install "pyomo>=6.7"'
    )
if TYPE_CHECKING:
    from pyomo_plugin.appsi import AppsiLogExp
    from pyomo_plugin.solver import LogExp

__all__ = ["AppsiLogExp", "LogExp"]

HAS_CONTRIB_COMMON = version_info[:3] >= (6, 9, 2)
# This is the package of Pyomo's newest interface for solvers, or empty in a release that has none.
CONTRIB_PACKAGE = (
    "pyomo.contrib.solver" + ".common" * HAS_CONTRIB_COMMON if version_info[:3] > (6, 7, 0) else ""
)

_MODULES = {
    "LogExp": "solver",
    "LegacyLogExp": "legacy",
    "AppsiLogExp": "appsi",
    "PersistentLogExp": "persistent",
}
_DOC = "sparselp, the log-exponential LP solver"


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'pyomo_plugin' has no attribute {name!r}")
    from sparselp.support.forks import delaying_forks

    with delaying_forks():
        globals()[name] = getattr(import_module(f"pyomo_plugin.{_MODULES[name]}"), name)
    return globals()[name]


class _StandIn:
    """Takes a solver class's place in a factory. It can be called, subclassed and inspected."""

    def __init__(self, name: str) -> None:
        self._class_name = name

    def _load(self) -> Any:
        return globals().get(self._class_name) or __getattr__(self._class_name)

    def __call__(self, *positional: Any, **keywords: Any) -> Any:
        return self._load()(*positional, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name == "_class_name":  # A copy is asked for its attributes before it has any.
            raise AttributeError(name)
        return getattr(self._load(), name)

    def __mro_entries__(self, bases: object) -> tuple[type]:
        return (self._load(),)

    def __instancecheck__(self, instance: object) -> bool:
        return isinstance(instance, self._load())

    def __subclasscheck__(self, other: type) -> bool:
        return issubclass(other, self._load())


def _register() -> None:
    from pyomo.common.factory import Factory
    from pyomo.contrib.appsi.base import SolverFactory as AppsiFactory
    from pyomo.opt import SolverFactory as LegacyFactory

    contrib = [import_module(f"{CONTRIB_PACKAGE}.factory").SolverFactory] if CONTRIB_PACKAGE else []
    for factory, name, solver, doc in (
        *((factory, "logexp", "LogExp", _DOC) for factory in contrib),
        (AppsiFactory, "logexp", "AppsiLogExp", _DOC),
        (LegacyFactory, "logexp", "LegacyLogExp", _DOC),
        (LegacyFactory, "appsi_logexp", "LegacyLogExp", _DOC),
        (LegacyFactory, "logexp_persistent", "PersistentLogExp", f"{_DOC}, told of each change"),
    ):
        # The newer factories' own `register` would subclass the stand-in at once, to make a legacy solver.
        Factory.register(factory, name, doc)(_StandIn(solver))


_register()

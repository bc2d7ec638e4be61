"""The solver behind the interfaces of other libraries: SciPy's `linprog`, CVXPY, PuLP and linopy.

A library's model and options go in. Its adapter makes a `Problem` of them, solves that, and returns the
answer in the library's own form. Read `naming.py` first: it has the solve that the modelling libraries'
adapters share. `options.py` translates other solvers' options, and `startup_hook.py` makes the solver's name
known to each library. Pyomo's adapter is the separate package `pyomo_plugin`.
"""

from importlib import import_module

# Type checkers treat this name as true. Defining it here saves the time of importing `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def on_first_use(name: str) -> "Any":
    """Import a module of this package that an adapter needs only once it solves."""
    if (module := _loaded.get(name)) is None:
        from sparselp.support.forks import delaying_forks

        with delaying_forks():
            module = _loaded[name] = import_module(f"{__name__}.{name}")
    return module


_loaded: "dict[str, Any]" = {}

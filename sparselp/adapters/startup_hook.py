"""Give each modelling library the solver's name, as soon as that library has been imported.

None of them has entry points for solvers. So the build installs this file as the top-level module
`_sparselp_hook`, with a .pth and a .start file that call `install`. It runs in every interpreter of the
environment: it must import nothing that is not loaded already, and never raise.

Every program that uses a library pays for the import of its adapter. So an adapter imports only this module,
and loads the rest of sparselp when it is first called.
"""

import os
import sys

# Type checkers treat this name as true. Defining it here avoids importing `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType

# Each key is a library, and importing its value registers the solver's name with that library.
ADAPTERS = {
    "pyomo.environ": "pyomo_plugin",
    "cvxpy": "sparselp.adapters.cvxpy",
    "linopy": "sparselp.adapters.linopy",
    "pulp": "sparselp.adapters.pulp",
}


def is_switched_off() -> bool:
    return os.environ.get("SPARSELP_NO_HOOK", "0") not in ("", "0")


def install() -> None:
    if Finder not in sys.meta_path and not is_switched_off():
        sys.meta_path.insert(0, Finder)


def report_failure(library: str, error: Exception) -> None:
    """Log that the solver's name could not be registered with a library.

    Only Pyomo, which sparselp requires, gets a warning. The users of another library may not want this
    solver.
    """
    import logging

    level = logging.WARNING if library == "pyomo.environ" else logging.INFO
    logging.getLogger("sparselp").log(level, "'logexp' could not be registered with %s: %s", library, error)


def register_name(library: str, add_name: "Callable[[], None]") -> None:
    """Call `add_name` to make the solver's name known to a library, unless the hook is switched off.

    `add_name` touches the library's private parts. If a release has moved them, the failure is only logged,
    and the adapter can still be used directly.
    """
    if not is_switched_off():
        try:
            add_name()
        except Exception as error:
            report_failure(library, error)


def missing_library(extra: str) -> ImportError:
    return ImportError(
        f'This adapter needs {extra}. In a clone of sparselp, run: pip install -e ".[{extra}]"'
    )


class Finder:
    """An import hook that imports a library's adapter just after the library itself.

    It lets the other finders locate the library, and then wraps the `exec_module` of the library's loader.
    """

    @classmethod
    def find_spec(
        cls, name: str, path: "Sequence[str] | None" = None, target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        if name not in ADAPTERS or cls not in sys.meta_path:
            return None
        later = [one for one in sys.meta_path[sys.meta_path.index(cls) + 1 :] if hasattr(one, "find_spec")]
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in later)), None)
        if spec and hasattr(spec.loader, "__dict__") and (run := getattr(spec.loader, "exec_module", None)):

            def run_then_register(module: "ModuleType") -> None:
                run(module)
                if module.__name__ == name:  # One loader can serve many modules, as in a zip file.
                    try:
                        __import__(ADAPTERS[name])
                    except Exception as error:
                        report_failure(name, error)

            spec.loader.exec_module = run_then_register  # type: ignore[union-attr, method-assign]
        return spec

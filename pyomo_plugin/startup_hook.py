"""Register `logexp` as soon as `pyomo.environ` has been imported.

Pyomo has no entry points for solvers, so the build installs this file as `_sparselp_pyomo_hook`, with a
.pth file that imports it. It runs in every interpreter of the environment: it must import nothing that
is not loaded already, and never raise.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType


def register() -> None:
    try:
        import pyomo_plugin  # noqa: F401
    except Exception as error:
        import logging

        logging.getLogger("pyomo").warning("The solver 'logexp' could not be registered: %s", error)


class Finder:
    """Lets the other finders locate `pyomo.environ`, and has its loader call `register` afterwards."""

    @classmethod
    def find_spec(
        cls, name: str, path: "Sequence[str] | None" = None, target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        if name != "pyomo.environ":
            return None
        others = (finder for finder in sys.meta_path if finder is not cls and hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and hasattr(spec.loader, "__dict__") and (run := getattr(spec.loader, "exec_module", None)):

            def run_then_register(module: "ModuleType") -> None:
                run(module)
                if module.__name__ == name:
                    register()

            spec.loader.exec_module = run_then_register  # type: ignore[union-attr, method-assign]
        return spec


if __name__ == "_sparselp_pyomo_hook":
    sys.meta_path.insert(0, Finder)

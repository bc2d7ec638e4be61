"""What the solvers with a `config` share: its translation to a `Request`, and the solver's identity."""

from typing import Any

from pyomo.common.config import Bool, ConfigValue
from pyomo.common.timing import HierarchicalTimer

import sparselp
from pyomo_plugin.calls import ChangeCalls
from pyomo_plugin.instance import Checks
from pyomo_plugin.options import solver_options, with_time_limit
from pyomo_plugin.session import Request, Session

SOLVER_VERSION = tuple(int(part) for part in sparselp.__version__.split(".") if part.isdigit())


def register_dual_sign() -> None:
    """Add the sign of this solver's duals to the table in Pyomo's Benders cuts, which refuse others."""
    from pyomo.contrib.benders import benders_cuts

    for name in ("logexp", "logexp_persistent"):
        benders_cuts.solver_dual_sign_convention.setdefault(name, -1)


def checks_in(settings: Any, parameters: bool) -> Checks:
    """The `Checks` that appsi's `update_config` or contrib's `auto_updates` asks for.

    The two have different names for the check of parameters, so the caller passes that one separately.
    """
    return Checks(
        settings.check_for_new_or_removed_constraints,
        settings.check_for_new_objective,
        settings.update_constraints,
        settings.update_objective,
        settings.update_vars,
        parameters,
        settings.update_named_expressions,
    )


def with_warmstart(config: Any) -> Any:
    config.declare(
        "warmstart",
        ConfigValue(False, Bool, "Start from the basis suffix, or else from the values and the duals."),
    )
    return config


class ConfiguredSolver(ChangeCalls):
    """A solver whose `config` has the entries of `pyomo.contrib.solver`'s."""

    name = "logexp"
    config: Any

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**kwds)
        register_dual_sign()
        self._session = Session()

    def version(self) -> tuple[int, ...]:
        return SOLVER_VERSION

    def _request(self, config: Any, given: dict[str, Any]) -> Request:
        options = with_time_limit(solver_options({"threads": config.threads} | given), config.time_limit)
        timer = config.timer or HierarchicalTimer()
        return Request(options, timer, self._checks(config), config.tee, config.warmstart)

    def _checks(self, config: Any = None) -> Checks:
        settings = (self.config if config is None else config).auto_updates
        return checks_in(settings, settings.update_parameters)

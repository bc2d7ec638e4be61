"""The base of `legacy.py`'s solver up to Pyomo 6.9.3, whose own such base differs or is absent."""

import logging
import sys
from typing import Any

from pyomo.common.config import Bool, ConfigDict, ConfigValue, NonNegativeFloat, NonNegativeInt
from pyomo.common.log import LogStream
from pyomo.scripting.solve_config import default_config_block

from pyomo_plugin.settings import ConfiguredSolver, with_warmstart

AUTO_UPDATES = (
    "check_for_new_or_removed_constraints",
    "check_for_new_or_removed_vars",
    "check_for_new_or_removed_params",
    "check_for_new_objective",
    "update_constraints",
    "update_vars",
    "update_parameters",
    "update_named_expressions",
    "update_objective",
)


def _streams(tee: Any) -> list[Any]:
    """The streams that a value of `tee` stands for: a truth value, a stream, a logger, or a list of those."""
    given = tee if isinstance(tee, list | tuple) else [tee]
    logged = (LogStream(logging.INFO, one) if isinstance(one, logging.Logger) else one for one in given)
    return [one if hasattr(one, "write") else sys.stdout for one in logged if one]


class _Options(ConfigDict):
    """The older solvers' options are dictionaries, whose `update` a `ConfigDict` lacks in these releases."""

    __slots__ = ()

    def __init__(self, *positional: Any, **keywords: Any) -> None:
        super().__init__(*positional, **keywords | {"implicit": True})

    def update(self, *others: Any, **keywords: Any) -> None:
        for name, setting in dict(*others, **keywords).items():
            self[name] = setting


def _config() -> ConfigDict:
    config = with_warmstart(ConfigDict())
    config.declare("tee", ConfigValue(False, _streams))
    config.declare("load_solutions", ConfigValue(True, Bool))
    config.declare("threads", ConfigValue(None, NonNegativeInt))
    config.declare("time_limit", ConfigValue(None, NonNegativeFloat))
    for name in ("timer", "working_dir", "rel_gap", "abs_gap", "raise_exception_on_nonoptimal_result"):
        config.declare(name, ConfigValue())
    config.declare("solver_options", _Options())
    updates = config.declare("auto_updates", ConfigDict())
    for name in AUTO_UPDATES:
        updates.declare(name, ConfigValue(True, Bool))
    return config


class OlderLegacyBase(ConfiguredSolver):
    """The attributes and methods that Pyomo's programs expect of any solver from `SolverFactory`."""

    CONFIG = _config()

    def __init__(self, name: str = "logexp", options: Any = None, **kwds: Any) -> None:
        super().__init__()
        self.name, self.config = name, self.CONFIG(kwds | ({"solver_options": options} if options else {}))

    @property
    def options(self) -> Any:
        return self.config.solver_options

    @options.setter
    def options(self, options: Any) -> None:
        self.config.solver_options.set_value(options)

    def __enter__(self) -> "OlderLegacyBase":
        return self

    def __exit__(self, *_: object) -> None:
        """Do nothing, since there is no licence to release."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def default_variable_value(self) -> None:
        """No value is assumed for a variable that a solution leaves out."""

    def config_block(self, init: bool = False) -> Any:
        """The settings for the command `pyomo solve`."""
        return default_config_block(self, init)[0]

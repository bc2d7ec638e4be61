"""From Pyomo's solver options to sparselp's."""

import logging
from collections.abc import Mapping
from typing import Any

from sparselp.adapters.options import translate_options

logger = logging.getLogger("pyomo.logexp")

# Pyomo has its own keywords for these options of `sparselp.solve`.
PYOMOS_KEYWORDS = {"verbose": "tee=True", "warm_start": "warmstart=True"}


def solver_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Translate Pyomo's solver options to those of `sparselp.solve`, and to the adapters' own."""
    options = translate_options(given, logger.warning)
    options.pop("log_to_console", None)  # In Pyomo, only `tee` shows a solver's output.
    for name in options.keys() & PYOMOS_KEYWORDS:
        raise ValueError(f"in Pyomo, write solve(model, {PYOMOS_KEYWORDS[name]}) for the option '{name}'")
    return options


def with_time_limit(options: dict[str, Any], limit: float | None) -> dict[str, Any]:
    """Add the time limit from Pyomo's keyword or configuration, which overrides one among the options."""
    return options if limit is None else options | {"time_limit": limit}

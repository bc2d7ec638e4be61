"""From Pyomo's solver options, which may be strings or meant for another solver, to sparselp's."""

import logging
import re
from collections.abc import Callable, Mapping
from typing import Any

from pyomo.common.config import Bool

logger = logging.getLogger("pyomo.logexp")


def _switch(text: str) -> bool:
    return Bool({"on": True, "choose": True, "off": False}.get(text.lower(), text))


def _vertex(text: str) -> bool | str:
    return "auto" if text.lower() in ("auto", "choose") else _switch(text)


PARSERS: dict[str, Callable[[str], Any]] = {
    "method": str,
    "tol": float,
    "vertex": _vertex,
    "time_limit": float,
    "max_iterations": float,
    "threads": float,
    "presolve": _switch,
    "scale": _switch,
    "relax_integrality": _switch,
    "callback": str,
}
ALIASES = {"timelimit": "time_limit", "tmlim": "time_limit", "ipm_iteration_limit": "max_iterations"}
ALIASES |= {
    "ipm_optimality_tolerance": "tol",
    "solve_relaxation": "relax_integrality",
    "run_crossover": "vertex",
}
GLPK_FLAGS = {
    "nomip": ("relax_integrality", True),
    "nopresol": ("presolve", False),
    "noscale": ("scale", False),
    "presol": ("presolve", True),
}
# Options of GLPK, HiGHS and Gurobi that choose among algorithms logexp does not have, or tune them.
WITHOUT_EFFECT = re.compile(
    r"mip.*|simplex.*|ipm_.*|pdlp_.*|log.*|write_.*|.*_tolerance|(no)?(steep|relax)|w(lp|mps|freemps|glp)|"
    r"interior|primal|dual|exact|xcheck|std|adv|bib|cuts|memlim|(random_)?seed|solver|parallel|output_flag|"
    r"outputflag|infunbdinfo|dualreductions"
)


def solver_options(given: Mapping[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, setting in given.items():
        name = ALIASES.get(key.lower(), key.lower())
        if name in GLPK_FLAGS:
            options.update([GLPK_FLAGS[name]])
        elif WITHOUT_EFFECT.fullmatch(name):
            logger.warning("logexp ignores the option '%s', which belongs to another solver", key)
        elif name not in PARSERS:
            raise ValueError(f"unknown logexp option '{key}'; the options are {', '.join(PARSERS)}")
        elif setting is not None:
            try:
                options[name] = PARSERS[name](setting) if isinstance(setting, str) else setting
            except ValueError:
                raise ValueError(f"logexp option '{key}' cannot be {setting!r}") from None
    if options.get("threads") == 0:  # HiGHS's way to say "as many as there are"
        del options["threads"]
    return options


def with_time_limit(options: dict[str, Any], limit: float | None) -> dict[str, Any]:
    """A keyword or a configured limit comes before an option."""
    return options if limit is None else options | {"time_limit": limit}

"""From a modelling tool's options, which may be text or meant for another solver, to sparselp's."""

import difflib
import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from sparselp.adapters.foreign_options import (
    CPLEX_SIMPLEX_CHOICES,
    GLPK_FLAGS,
    IGNORED_FOREIGN_OPTIONS,
    NO_CROSSOVER,
    OPTION_OF_SYNONYM,
    SIMPLEX_CHOICES,
    ZERO_IS_NO_LIMIT,
)
from sparselp.options import METHODS, OPTION_NAMES, Options, environment_options

OWN_NAMES = {name.replace("_", ""): name for name in (*OPTION_NAMES, "warm_start")}
# This matches a value of `method` that is meant for another solver, and so is ignored instead of refused: a
# number, as in Gurobi, or one of SciPy's names.
FOREIGN_METHOD = re.compile(r"-?\d(\.0)?|highs.*|interior-point|(revised )?simplex")
# Other solvers set a switch with these words. 1 means on, 0 off and -1 automatic.
SWITCH_WORDS = dict.fromkeys(
    ["on", "true", "t", "yes", "y", "more", "equilibrium", "geometric", "dynamic"], 1
)
SWITCH_WORDS |= dict.fromkeys(["off", "false", "f", "no", "n"], 0)
SWITCH_WORDS |= dict.fromkeys(["choose", "auto", "automatic"], -1)

DEFAULT_TOL = Options.tol
TOLERANCES = ("tol", "primal_tolerance", "dual_tolerance")

_already_warned: set[str] = set()


class UnknownOption(TypeError, ValueError):
    """The error for an option that neither sparselp nor any solver in the table has.

    Pyomo's users expect a ValueError, and the callers of a function with keywords expect a TypeError.
    """


def translate_options(given: Mapping[str, Any], warn: Callable[[str], object]) -> dict[str, Any]:
    """The keywords for `solve`, and those of the adapters' own that another solver's options set.

    The adapters' are "log_to_console", and the two tolerances of `tolerances.py`. `warn` is
    called once in a process for each option that has no effect. An option given by sparselp's own name
    overrides its synonyms.
    """
    own: dict[str, Any] = {}
    synonyms: dict[str, list[Any]] = {}
    words = {_plain(key): str(setting).lower().removesuffix(".0") for key, setting in given.items()}
    for key, setting in given.items():
        plain = _plain(key)
        name = OWN_NAMES.get(plain) or OPTION_OF_SYNONYM.get(plain)
        if plain in GLPK_FLAGS:
            synonyms.setdefault(GLPK_FLAGS[plain][0], []).append(GLPK_FLAGS[plain][1])
        elif plain in NO_CROSSOVER:
            if words[plain] == NO_CROSSOVER[plain] and not _chooses(words, CPLEX_SIMPLEX_CHOICES):
                synonyms.setdefault("vertex", []).append(False)
        elif _is_foreign_method(name, setting) or (name is None and IGNORED_FOREIGN_OPTIONS.fullmatch(plain)):
            if plain not in _already_warned:
                _already_warned.add(plain)
                warn(f"logexp ignores the option '{key}', which belongs to another solver")
        elif name is None:
            raise UnknownOption(_describe_unknown(key))
        elif setting is not None and (value := _parsed(name, key, setting)) is not None:
            if plain in OWN_NAMES and (key == name or name != "time_limit" or value >= 0):
                own[name] = value
            elif (value := _in_own_terms(name, str(key), value, words)) is not None:
                synonyms.setdefault(name, []).append(value)
    if "tol" in own:
        synonyms = {name: values for name, values in synonyms.items() if name not in TOLERANCES}
    return _combined(synonyms) | own


def over_environment(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options over the environment's defaults, for an adapter that must know them before the solve."""
    return {**environment_options(), **options}


def _plain(key: object) -> str:
    return re.sub(r"[-_. /]", "", str(key).lower())


def _chooses(words: Mapping[str, str], choices: Mapping[str, tuple[str, ...]]) -> bool:
    return any(words.get(name) in values for name, values in choices.items())


def _in_own_terms(name: str, key: str, value: Any, words: Mapping[str, str]) -> Any:
    """Another solver's value for one of sparselp's options, or None if it leaves the default."""
    if name in TOLERANCES:
        return value if 0 < value < 1 else None  # Other solvers allow 0 and 1.
    if name == "vertex" and value is False and _chooses(words, SIMPLEX_CHOICES):
        return None
    if name == "time_limit":
        # GLPK's library counts `tm_lim` in milliseconds, and its command counts `tmlim` in seconds.
        value = abs(value) if _plain(key) == "maxtime" else value / 1000 if key.lower() == "tm_lim" else value
        if value == 0 and _plain(key) in ZERO_IS_NO_LIMIT:
            return None
    return None if name in ("time_limit", "max_iterations") and value < 0 else value


def _is_foreign_method(name: str | None, setting: Any) -> bool:
    return name == "method" and setting not in METHODS and bool(FOREIGN_METHOD.fullmatch(str(setting)))


def _describe_unknown(key: object) -> str:
    close = difflib.get_close_matches(str(key).lower(), OWN_NAMES.values(), 1)
    advice = f"did you mean '{close[0]}'? The" if close else "the"
    return f"unknown option {key!r}; {advice} options of logexp are {', '.join(OWN_NAMES.values())}"


def _parsed(name: str, key: str, setting: Any) -> Any:
    """The setting as sparselp's option takes it, or None if it asks for the default."""
    try:
        if name in ("presolve", "scale", "relax_integrality", "vertex", "log_to_console"):
            level = SWITCH_WORDS.get(str(setting).lower())
            level = int(str(setting).removesuffix(".0")) if level is None else level
            # The other solvers write -1 for "automatic", and 2 or more for a variant of "on".
            return "auto" if name == "vertex" and level < 0 else level != 0
        if name in (*TOLERANCES, "time_limit", "max_iterations", "threads"):
            number = setting if isinstance(setting, Real) else float(setting)
            return None if name == "threads" and number in (0, -1) else number
    except (TypeError, ValueError):
        raise ValueError(f"logexp option '{key}' cannot be {setting!r}") from None
    return setting


def _combined(synonyms: dict[str, list[Any]]) -> dict[str, Any]:
    """One value for each option, where several of the other solver's options map to it."""
    options = {name: values[-1] for name, values in synonyms.items()}
    if "log_to_console" in options:
        options["log_to_console"] = all(synonyms["log_to_console"])
    # `tol` covers both feasibility and the gap, so it takes the smallest tolerance given. A loose feasibility
    # tolerance alone does not ask for a loose gap, so it is kept apart.
    if any(name in options for name in TOLERANCES):
        feasibility = {name: min(synonyms[name]) for name in TOLERANCES[1:] if options.pop(name, None)}
        options["tol"] = min([*synonyms.get("tol", [DEFAULT_TOL]), *feasibility.values()])
        options |= {name: value for name, value in feasibility.items() if value > options["tol"]}
    return options

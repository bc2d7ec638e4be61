"""The solver for `pyomo.environ.SolverFactory`, which behaves as scripts written for GLPK expect."""

import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from time import perf_counter
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.appsi.base import UpdateConfig
from pyomo.opt import OptSolver, SolverResults
from pyomo.version import version_info

from pyomo_plugin.components import import_suffixes
from pyomo_plugin.errors import NoOptimalSolutionError
from pyomo_plugin.instance import Checks
from pyomo_plugin.loader import SUFFIXES, VERTEX_SUFFIXES
from pyomo_plugin.priorities import checked_priorities
from pyomo_plugin.report import insert_solution, insert_status, load, make_report
from pyomo_plugin.settings import checks_in

if version_info[:3] >= (6, 9, 4):
    from pyomo.contrib.solver.common.base import LegacySolverWrapper

    from pyomo_plugin.solver import LogExp

    BASES: Any = LegacySolverWrapper, LogExp
else:
    from pyomo_plugin.older_legacy import OlderLegacyBase

    BASES = (OlderLegacyBase,)

# These keywords are accepted and ignored, since they concern the files and the processes of other solvers.
IGNORED_PYOMO_KEYWORDS = frozenset(
    [
        "solver_io",
        "executable",
        "validate",
        "keepfiles",
        "solnfile",
        "symbolic_solver_labels",
        "file_determinism",
        "io_options",
        "writer_config",
        "skip_trivial_constraints",
        "output_fixed_variable_bounds",
        "warmstart_file",
        "use_signal_handling",
        "only_child_vars",
    ]
)


class LegacyLogExp(*BASES):  # type: ignore[misc]
    """The solver that `SolverFactory("logexp")` returns, with the keywords and results of older solvers."""

    type = "logexp"

    # Programs written for `appsi_highs` set the entries below. Some have no effect here; that solver's own
    # `solve` overrides `load_solution` and `report_timing` too.
    CONFIG = BASES[-1].CONFIG()
    CONFIG.declare("stream_solver", ConfigValue(False, Bool, "The same as tee."))
    CONFIG.declare("relax_integrality", ConfigValue(False, Bool, "The same as the option."))
    for _name in ("load_solution", "report_timing", "mip_gap", "log_level", "solver_output_logger"):
        CONFIG.declare(_name, ConfigValue(description="Without effect."))
    CONFIG.declare("logfile", ConfigValue(description="The same as the keyword."))

    def __init__(self, **kwds: Any) -> None:
        super().__init__(
            **{key: setting for key, setting in kwds.items() if key not in IGNORED_PYOMO_KEYWORDS}
        )
        self._update_config: UpdateConfig | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle or copy only the settings, because the attributes of Pyomo's wrapper cannot be pickled."""
        settings = self.config.value()
        return _revive, ({key: settings[key] for key in settings if key not in ("tee", "timer")},)

    @property
    def update_config(self) -> UpdateConfig:
        if self._update_config is None:
            self._update_config = UpdateConfig()
        return self._update_config

    def _checks(self, config: Any = None) -> Checks:
        """The checks for changes that neither `config.auto_updates` nor `update_config` has switched off."""
        checks, settings = super()._checks(config), self._update_config
        if settings is None:
            return checks
        return Checks(*map(min, checks, checks_in(settings, settings.update_params)))

    @property
    def highs_options(self) -> Any:
        return self.options

    @highs_options.setter
    def highs_options(self, options: Mapping[str, Any]) -> None:
        self.options: Any = options

    def executable(self) -> str:
        """The path of Python, in which the solver runs. Pyomo would take None to mean that it is absent."""
        return sys.executable

    def set_executable(self, name: str | None = None, validate: bool = True) -> None:
        """Do nothing, since the solver runs inside Python."""

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, capability: str) -> bool:
        return capability == "linear"

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        for key, setting in _as_dict(options).items():
            self.options[key] = setting

    def solve(
        self,
        model: Any,
        tee: Any = None,
        load_solutions: bool | None = None,
        logfile: str | None = None,
        *,
        timelimit: float | None = None,
        options: str | Mapping[str, Any] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        options_string: str | None = None,
        suffixes: Sequence[str] | None = None,
        warmstart: bool | None = None,
        report_timing: bool = False,
        raise_exception_on_nonoptimal_result: bool = False,
        select: int | None = 0,
        save_results: bool = True,
        objectives: Sequence[Any] | None = None,
        slack: float | None = None,
        **others: Any,
    ) -> SolverResults:
        """Solve the model. By default, the lack of an optimum shows in the results and does not raise.

        The keywords hold for this call only. docs/pyomo.md describes them.
        """
        given = {
            "tee": tee,
            "load_solutions": load_solutions,
            "time_limit": timelimit,
            "warmstart": warmstart,
        }
        given |= {key: setting for key, setting in others.items() if key not in IGNORED_PYOMO_KEYWORDS}
        if unknown := [key for key in given if key not in self.config]:
            raise ValueError(
                f"logexp's solve() has no keyword '{unknown[0]}'; solver options go in options={{...}}"
            )
        given = {key: setting for key, setting in given.items() if setting is not None}
        config = self.config(given, preserve_implicit=True) if given else self.config
        merged = (
            _as_dict(self.options) | _as_dict(options) | _as_dict(solver_options) | _as_dict(options_string)
        )
        asked = {name for name in SUFFIXES for pattern in suffixes or () if re.fullmatch(pattern, name)}
        # Ranges are expensive, so the suffixes that need a vertex must be named in full, not by a pattern
        # such as ".*".
        asked -= set(VERTEX_SUFFIXES) - set(suffixes or ())
        began, timing = perf_counter(), Bunch(start_timestamp=datetime.now(UTC))
        request = self._request(
            config, ({"relax_integrality": True} if config.relax_integrality else {}) | merged
        )
        streams = list(request.streams or ([sys.stdout] if config.stream_solver and tee is None else []))
        with ExitStack() as files:
            if path := logfile or config.logfile:  # The log is written as it grows, so it can be followed.
                streams.append(files.enter_context(open(path, "w", encoding="utf-8")))
            loader = self._session.solve(
                model,
                request._replace(
                    streams=streams, suffixes=asked, priorities=checked_priorities(objectives, slack)
                ),
            )
        timing.timer, timing.wall_time = request.timer, perf_counter() - began
        if raise_exception_on_nonoptimal_result and loader.result.status != "optimal":
            raise NoOptimalSolutionError(loader.message)
        if report_timing:
            print(request.timer)
        report, asked = make_report(model, loader, timing), asked | set(import_suffixes(model))
        if config.load_solutions:
            load(model, report, loader, asked, select)
        elif save_results and loader.get_number_of_solutions():
            insert_solution(report, loader, asked)
        if not save_results and loader.get_number_of_solutions() and not len(report.solution):
            insert_status(report, loader)
        return report


def _revive(settings: dict[str, Any]) -> LegacyLogExp:
    return LegacyLogExp(**settings)


def _as_dict(options: str | Mapping[str, Any] | None) -> dict[str, Any]:
    return (
        OptSolver._options_string_to_dict(options)
        if isinstance(options, str)
        else dict((options or {}).items())
    )

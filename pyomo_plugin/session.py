"""One solver's series of solves. Each of Pyomo's solver interfaces is a thin layer over this."""

import io
import weakref
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any, NamedTuple, TextIO

from pyomo.common.timing import HierarchicalTimer
from pyomo.core.staleflag import StaleFlagManager

import sparselp
from pyomo_plugin.components import check_is_model, import_suffixes
from pyomo_plugin.instance import ALL_CHECKS, NO_CHECKS, Checks, Instance
from pyomo_plugin.loader import VERTEX_SUFFIXES, LogExpLoader
from pyomo_plugin.options import logger
from pyomo_plugin.priorities import Priorities, solve_in_order
from pyomo_plugin.translation import Translation, with_names
from pyomo_plugin.warm_start import basis_in, point_in
from sparselp.adapters.options import DEFAULT_TOL, over_environment
from sparselp.adapters.tolerances import solve_within_tolerances
from sparselp.support.log_file import LogFile
from sparselp.support.text import write_escaping

# A model keeps its `_Instances` in the attribute of this name.
INSTANCES_ATTRIBUTE = "_logexp_instances"


class Request(NamedTuple):
    """The settings of one solve, in a form that all of Pyomo's interfaces share."""

    options: dict[str, Any]
    timer: HierarchicalTimer
    checks: Checks
    streams: list[TextIO]
    """The log is written to each of these."""
    warmstart: bool = False
    suffixes: Iterable[str] = ()
    priorities: Priorities | None = None


class _Instances:
    """A model's `Instance` for each session. Each lives only as long as both the model and the session.

    The model holds them, because a component's rule can refer to its model: a solver that held the components
    would keep that model alive. A copy or a pickle of the model gets None instead.
    """

    def __init__(self) -> None:
        self.by_session: weakref.WeakKeyDictionary[Session, Instance] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


class Session:
    """Solves one model at a time, and keeps its LP and its basis for the next solve of the same model."""

    def __init__(self) -> None:
        self._instance: weakref.ref[Instance] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle or copy as a new session, without a model."""
        return Session, ()

    def find_instance(self) -> Instance | None:
        instance = self._instance() if self._instance else None
        return instance if instance and instance.model() is not None else None

    @property
    def instance(self) -> Instance:
        if (instance := self.find_instance()) is None:
            raise RuntimeError("logexp has no model: call set_instance or solve first, and keep the model")
        return instance

    @property
    def loader(self) -> LogExpLoader:
        if (instance := self.find_instance()) is None or instance.loader is None:
            raise RuntimeError("Solver does not currently have a valid solution: call solve first.")
        return instance.loader

    def set_instance(self, model: Any) -> None:
        """Forget the last model and its basis, and read this one."""
        self._adopt(model, ALL_CHECKS)

    def _adopt(self, model: Any, checks: Checks) -> None:
        check_is_model(model)
        if old := self.find_instance():
            getattr(old.model(), INSTANCES_ATTRIBUTE).by_session.pop(self, None)
        self._instance, instance = None, Instance(model)
        instance.scan(checks)
        if vars(model).get(INSTANCES_ATTRIBUTE) is None:
            vars(model)[INSTANCES_ATTRIBUTE] = _Instances()
        vars(model)[INSTANCES_ATTRIBUTE].by_session[self], self._instance = instance, weakref.ref(instance)

    def solve(self, model: Any, request: Request) -> LogExpLoader:
        """Bring the LP up to date with the model and solve it. The answer is not loaded into the model."""
        options: dict[str, Any] = over_environment(request.options) | {"catch_interrupt": False}
        path, options["log_file"] = options.get("log_file"), None
        if path:
            with ExitStack() as files:
                streams: list[Any] = list(request.streams)
                try:
                    streams.append(files.enter_context(closing(LogFile(path))))
                except OSError as error:  # HiGHS, whose option this is, also solves without the file.
                    logger.warning("logexp cannot write its log: %s", error)
                return self.solve(
                    model, request._replace(options=request.options | {"log_file": None}, streams=streams)
                )
        StaleFlagManager.mark_all_as_stale()
        if request.priorities:
            return self._solve_in_order(model, request, options)
        with _timed(request.timer, "translate"):
            instance = self.find_instance()
            if instance is None or instance.model() is not model:
                self.set_instance(model)
                instance, last = self.instance, None
            else:
                last, instance.loader = instance.loader, None
                instance.scan(request.checks if instance.is_read else ALL_CHECKS)
            translation, solver = instance.translation(options.get("relax_integrality", False))
        if not {*import_suffixes(model), *request.suffixes}.isdisjoint(VERTEX_SUFFIXES):
            options["vertex"] = request.options.get("vertex", True)
        # In Pyomo, only `tee` shows a solver's output, whatever the environment says.
        options["verbose"] = _Log(request.streams, translation) if request.streams else False
        wants_vertex = bool(options.get("vertex", True))
        can_resume = wants_vertex and solver is instance.solver_with_basis
        start: Any = None
        if request.warmstart:
            start = basis_in(model, translation) if wants_vertex else None
            start = start or (None if can_resume else point_in(model, translation, last))
        integer_marks: dict[str, Any] = (
            {} if translation.integer is None else {"integer": translation.integer}
        )
        with _timed(request.timer, "optimize"):
            if can_resume:
                resume = partial(solver.solve, warm_start=start or True, **integer_marks)
                result = solve_within_tolerances(resume, translation.problem, options)
            else:
                # `Solver.solve` would keep the path's Cholesky factor, which wastes memory if no solve
                # follows. So the plain `solve` runs, and a new Solver gets only its answer as a warm start.
                problem = (
                    translation.problem.replace(**integer_marks) if integer_marks else translation.problem
                )
                result = solve_within_tolerances(
                    partial(sparselp.solve, problem, warm_start=start), problem, options
                )
                if result.basis is not None and solver is instance.mirror.solver:
                    solver = sparselp.Solver(translation.problem, warm_start=result)
                    instance.mirror.solver = instance.solver_with_basis = solver
        instance.loader = LogExpLoader(model, translation, result, options.get("tol", DEFAULT_TOL))
        return instance.loader

    def _solve_in_order(self, model: Any, request: Request, options: dict[str, Any]) -> LogExpLoader:
        """Read the model afresh. The session's own instance only holds the answer."""
        assert request.priorities
        if (instance := self.find_instance()) is None or instance.model() is not model:
            self._adopt(model, NO_CHECKS)
        self.instance.loader = None
        with _timed(request.timer, "optimize"):
            translation, result = solve_in_order(
                model,
                request.priorities,
                options,
                lambda one: _Log(request.streams, one) if request.streams else False,
            )
        loader = self.instance.loader = LogExpLoader(
            model, translation, result, options.get("tol", DEFAULT_TOL)
        )
        loader.is_of_several_objectives = True
        return loader


class _Log(io.TextIOBase):
    """A stream that copies the solver's log to other streams, with the model's names in it."""

    def __init__(self, streams: list[TextIO], translation: Translation) -> None:
        self._streams, self._translation = streams, translation

    def write(self, text: str) -> int:
        named = with_names(text, self._translation.constraints, self._translation.variables)
        for stream in self._streams:
            write_escaping(stream, named)
            stream.flush()
        return len(text)


@contextmanager
def _timed(timer: HierarchicalTimer, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)

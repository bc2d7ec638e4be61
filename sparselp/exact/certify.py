"""`certify`: from a floating-point answer to a checked proof. docs/exact.md has the method."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import get_args

import numpy as np

from sparselp.driver.clock import Clock, Stop
from sparselp.errors import ModelError
from sparselp.exact.basic_solution import BASIC, LOWER, UPPER, BasicSolution
from sparselp.exact.big_numbers import Integers, RationalVector, approximately, as_fraction, require_gmpy2
from sparselp.exact.check import faults
from sparselp.exact.data import rationals
from sparselp.exact.integer_lp import IntegerLP
from sparselp.exact.proof import PARTS, Numbers, Proof
from sparselp.exact.refinement import refine
from sparselp.exact.simplex import Outcome, finish
from sparselp.model.auxiliary import elastic
from sparselp.model.lp import LP
from sparselp.options import Options
from sparselp.problem import Problem, check_is_problem, exact_data, integer_choices, with_exact_data
from sparselp.result import Basis, ConflictMember, Result, Status, check_basis, check_result_size
from sparselp.solving import describe_memory_error, solve_parsed
from sparselp.support.arrays import Codes
from sparselp.support.exact_data import only_fields
from sparselp.verify.conflict import crossed_bounds, member

BOUND_FIELDS = ("row_lower", "row_upper", "col_lower", "col_upper")


def certify(
    problem: Problem,
    result: Result | None = None,
    *,
    numbers: Numbers = "decimal",
    time_limit: float | None = None,
    progress: Callable[[str], object] | None = None,
) -> Proof:
    """Prove the problem's status and optimum in rational arithmetic, from its result if one is given.

    `numbers` is "decimal" to take each double as its shortest decimal, so that 0.1 is 1/10, or "binary" to
    take the double itself. A number that was given exactly stays so. `progress` is given a line of text as
    each step begins. Ctrl-C gives the status "interrupted". The result of a relaxation gives a proof for that
    relaxation.
    """
    check_is_problem(problem)
    if numbers not in get_args(Numbers):
        raise ValueError(f'numbers must be "decimal" or "binary", not {numbers!r}')
    _check_result(problem, result)
    require_gmpy2()
    prover = _Prover(numbers, Options(time_limit=time_limit).time_limit, progress or (lambda text: None))
    try:
        proof = prover.prove(problem.replace(integer=False), result)
        prover.announce("Checking the proof")
        if fault := next(faults(problem, proof, prover.poll), None):
            proof = Proof(Status.STALLED, f"The proof failed its check: {fault}.", numbers)
    except Stop:
        proof = Proof(Status.TIME_LIMIT, "The time limit came before a proof.", numbers)
    except KeyboardInterrupt:
        proof = Proof(Status.INTERRUPTED, "Interrupted before a proof.", numbers)
    except MemoryError as error:
        proof = Proof(Status.STALLED, describe_memory_error(error), numbers)
    return replace(proof, pivots=prover.pivots)


def _check_result(problem: Problem, result: Result | None) -> None:
    if result is None:
        if len(columns := integer_choices(problem)):
            raise ModelError(
                f"column {problem.col_name(columns[0])!r} is integer; to prove the "
                "optimum of the relaxation, pass its result, or problem.replace(integer=False)"
            )
        return
    if not isinstance(result, Result):
        raise TypeError(f"expected a Result, not {type(result).__name__}")
    check_result_size(result, *problem.shape)
    if result.basis is not None:
        check_basis(result.basis, *problem.shape)


class _Prover:
    """One search for a proof, with its deadline and its count of pivots."""

    def __init__(self, numbers: Numbers, time_limit: float | None, progress: Callable[[str], object]) -> None:
        self._numbers, self._progress, self.pivots = numbers, progress, 0
        self._clock = Clock(time_limit)
        self.poll = self._clock.check

    def announce(self, step: str) -> None:
        self.poll()
        self._progress(step)

    def prove(self, problem: Problem, result: Result | None) -> Proof:
        if crossed := crossed_bounds(problem) or self._exactly_crossed(problem):
            message = f"Proved infeasible: {crossed[0]} contradicts {crossed[1]}."
            proof = Proof(Status.INFEASIBLE, message, self._numbers)
        else:
            if result is None or (result.basis is None and result.ray is None):
                self.announce("Solving in floating point")
                result = self._solve(problem)
            proof = self._prove_from(IntegerLP(problem, self._numbers, self.poll), result)
        if result and result.status in PARTS and result.status != proof.status:
            difference = f"The floating-point status is {result.status}, which holds only to its tolerance."
            return replace(proof, message=f"{proof.message} {difference}")
        return proof

    def _exactly_crossed(self, problem: Problem) -> tuple[ConflictMember, ...]:
        """The first two bounds that cross by so little that their doubles are equal."""
        for is_row, fields in ((True, BOUND_FIELDS[:2]), (False, BOUND_FIELDS[2:])):
            if only_fields(exact_data(problem), *fields):
                sides = (rationals(problem, one, numbers=self._numbers, poll=self.poll) for one in fields)
                for k, pair in enumerate(zip(*sides, strict=True)):
                    if None not in pair and pair[0] > pair[1]:
                        return tuple(member(problem, is_row, k, sign) for sign in (1.0, -1.0))
        return ()

    def _prove_from(self, lp: IntegerLP, result: Result) -> Proof:
        solution, status = self._refined(lp, _statuses(result.basis)) if result.basis else (None, None)
        if solution is None or status is not Status.OPTIMAL:
            # The problem may have no optimum. Two LPs that always have one decide that.
            least_violation = self._optimum(_elastic_problem(lp.problem))
            if (violation := _objective(least_violation)) > 0:
                message = (
                    f"Proved infeasible: the rows' least total violation is {approximately(violation, 3)}."
                )
                return Proof(Status.INFEASIBLE, message, self._numbers, ray=self._row_duals(least_violation))
            best_direction = self._optimum(_direction_problem(lp.problem))
            if lp.sense * _objective(best_direction) < 0:
                x, ray = self._x(least_violation, lp.n), self._x(best_direction, lp.n)
                return Proof(Status.UNBOUNDED, "Proved unbounded.", self._numbers, x=x, ray=ray)
            if solution is None:
                feasible_basis = np.delete(least_violation.status, np.s_[lp.n : least_violation.lp.n])
                solution = self._refined(lp, feasible_basis)[0]
        return self._as_proof(finish(solution, self._count_pivots))

    def _optimum(self, problem: Problem) -> BasicSolution:
        """The exact optimum of a problem that is known to have one."""
        self.announce("Solving an auxiliary problem in floating point")
        result = self._solve(problem)
        start = _statuses(result.basis) if result.basis else _guess_basis(problem, result)
        solution = self._refined(IntegerLP(problem, self._numbers, self.poll), start)[0]
        return finish(solution, self._count_pivots).solution

    def _refined(self, lp: IntegerLP, status: Codes) -> tuple[BasicSolution, Status]:
        self.announce("Solving the basis's equations exactly")
        return refine(BasicSolution(lp, status), self._solve, self._count_pivots)

    def _solve(self, problem: Problem, start: Basis | None = None) -> Result:
        left = self._clock.seconds_left
        result = solve_parsed(problem, Options(vertex=True, time_limit=left, catch_interrupt=False), start)
        self.poll()
        return result

    def _count_pivots(self, count: int) -> None:
        self.pivots += count
        self.announce(f"Solving exactly again, after {self.pivots} pivots")

    def _as_proof(self, outcome: Outcome) -> Proof:
        (status, solution, ray), lp = outcome, outcome.solution.lp
        proof = Proof(status, f"Proved {status}.", self._numbers)
        if ray is None:
            x, y = self._x(solution, lp.n), self._row_duals(solution)
            return replace(proof, objective=_objective(solution), x=x, row_duals=y)
        if status is Status.INFEASIBLE:
            return replace(proof, ray=self._normalized(ray * lp.units[lp.n :]))
        return replace(proof, x=self._x(solution, lp.n), ray=self._normalized(ray))

    def _x(self, solution: BasicSolution, columns: int) -> tuple[Fraction, ...]:
        numerators, denominator = solution.values
        return self._fractions(RationalVector(numerators[:columns], denominator * solution.lp.primal_scale))

    def _row_duals(self, solution: BasicSolution) -> tuple[Fraction, ...]:
        lp, (numerators, denominator) = solution.lp, solution.reduced_costs
        duals = lp.sense * numerators[lp.n :] * lp.units[lp.n :]
        return self._fractions(RationalVector(duals, denominator * lp.dual_scale))

    def _normalized(self, ray: Integers) -> tuple[Fraction, ...]:
        return self._fractions(RationalVector(ray, np.abs(ray).max()))

    def _fractions(self, vector: RationalVector) -> tuple[Fraction, ...]:
        self.announce("Reducing the fractions")
        fractions = []
        for numerator in vector.numerators:
            self.poll()
            fractions.append(as_fraction(numerator, vector.denominator))
        return tuple(fractions)


def _objective(solution: BasicSolution) -> Fraction:
    lp, (numerators, denominator) = solution.lp, solution.values
    scale, offset = denominator * lp.primal_scale * lp.dual_scale, lp.offset
    total = lp.sense * sum(lp.cost * numerators) * offset.denominator + offset.numerator * scale
    return as_fraction(total, scale * offset.denominator)


def _statuses(basis: Basis) -> Codes:
    return np.concatenate((basis.columns, basis.rows)).astype(np.int8)


def _guess_basis(problem: Problem, result: Result) -> Codes:
    """A basis for a solve that ended without one: the variables furthest from their bounds are basic."""
    (lower, upper), values = LP.of(problem).bounds(), np.r_[result.x, problem.A @ result.x]
    with np.errstate(all="ignore"):
        status = np.where(values - lower <= upper - values, LOWER, UPPER).astype(np.int8)
        status[np.argsort(-np.minimum(values - lower, upper - values))[: problem.shape[0]]] = BASIC
    return status


def _elastic_problem(problem: Problem) -> Problem:
    """Minimize the rows' total violation. If that is positive, the duals are a Farkas vector."""
    rounded = elastic(LP.of(problem), np.ones(problem.shape[0])).as_problem()
    return with_exact_data(rounded, only_fields(exact_data(problem), "A", *BOUND_FIELDS))


def _direction_problem(problem: Problem) -> Problem:
    """Optimize the objective over the directions that no bound stops, with entries between -1 and 1."""
    cone = LP.of(problem).recession_cone()
    lower, upper = np.maximum(cone.col_lower, -1), np.minimum(cone.col_upper, 1)
    rounded = Problem(problem.c, problem.A, cone.row_lower, cone.row_upper, lower, upper, 0, problem.maximize)
    return with_exact_data(rounded, only_fields(exact_data(problem), "A", "c"))

"""The check that every proof must pass. It uses only the problem's data and rational arithmetic.

Variable k is column k, or for k >= n the activity of row k - n. A positive multiplier belongs to its
variable's lower bound, and a negative one to its upper bound. A maximization is checked as min -c'x.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from sparselp.exact.big_numbers import Poll, over_common_denominator
from sparselp.exact.data import rationals
from sparselp.exact.proof import Proof
from sparselp.problem import Problem


def faults(problem: Problem, proof: Proof, poll: Poll = lambda: None) -> Iterator[str]:
    """Everything that is wrong with the proof, whose parts must have the right lengths."""
    A, (m, n), sense = problem.A.tocoo(), problem.shape, -1 if problem.maximize else 1
    exact = partial(rationals, problem, numbers=proof.numbers, poll=poll)
    entries = list(zip(A.row.tolist(), A.col.tolist(), exact("A"), strict=True))
    *cost, offset = (sense * one for one in exact("c", "offset"))
    lower, upper = exact("col_lower", "row_lower"), exact("col_upper", "row_upper")

    def name(k: int) -> str:
        return f"column {problem.col_name(k)!r}" if k < n else f"row {problem.row_name(k - n)!r}"

    def with_activities(x: Sequence[Fraction]) -> tuple[list[Any], Any]:
        """(x, Ax) times a positive scale, and that scale."""
        numerators, scale = over_common_denominator(x, poll)
        values = [*numerators, *[0] * m]
        for i, j, entry in entries:
            poll()
            values[n + i] += entry * values[j]
        return values, scale

    def multipliers(y: Sequence[Fraction], sign: int, c: list[Any]) -> list[Any]:
        """(c - A'w, w) for w = sign y, times a positive scale."""
        numerators, scale = over_common_denominator(y, poll)
        z = [*(scale * one for one in c), *(sign * numerators)]
        for i, j, entry in entries:
            poll()
            z[j] -= entry * z[n + i]
        return z

    if proof.x is not None:  # The point is feasible.
        values, scale = with_activities(proof.x)
        for k, value in enumerate(values):
            if lower[k] is not None and value < scale * lower[k]:
                yield f"{name(k)} is below its lower bound"
            if upper[k] is not None and value > scale * upper[k]:
                yield f"{name(k)} is above its upper bound"

    if proof.status == "optimal":  # Complementary slackness holds, so no feasible point is better.
        assert proof.row_duals is not None and proof.objective is not None
        for k, z in enumerate(multipliers(proof.row_duals, sense, cost)):
            bound = lower[k] if z > 0 else upper[k]
            if z and (bound is None or values[k] != scale * bound):
                yield f"{name(k)} has a multiplier for a bound that it is not at"
        objective = sum(c * value for c, value in zip(cost, values, strict=False)) + scale * offset
        if sense * objective * proof.objective.denominator != scale * proof.objective.numerator:
            yield "the objective is not that of x"

    elif proof.status == "unbounded":  # No bound stops the ray, and it improves the objective.
        assert proof.ray is not None
        direction = with_activities(proof.ray)[0]
        for k, rate in enumerate(direction):
            if rate and (upper[k] if rate > 0 else lower[k]) is not None:
                yield f"a bound of {name(k)} stops the ray"
        if sum(c * rate for c, rate in zip(cost, direction, strict=False)) >= 0:
            yield "the ray does not improve the objective"

    elif proof.ray is not None:
        # This is Farkas's proof of infeasibility. With y the ray, (-A'y)'x + y'(Ax) is zero for every x, but
        # the bounds on x and Ax would make it positive.
        least_sum = 0
        for k, z in enumerate(multipliers(proof.ray, 1, [0] * n)):
            bound = lower[k] if z > 0 else upper[k]
            if z and bound is None:
                yield f"the ray needs a bound that {name(k)} does not have"
            least_sum += z * (bound or 0)
        if least_sum <= 0:
            yield "the bounds that the ray combines do not contradict each other"

    elif not any(None not in pair and pair[0] > pair[1] for pair in zip(lower, upper, strict=True)):
        yield "there is no ray, and no row or column has crossed bounds"

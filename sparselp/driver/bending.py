"""Solve again without the rounding noise in the data, where that noise has decided the answer.

A verified claim can be true of the LP as written and still not be what its author meant. If the claim's own
evidence rests on noise, as `verify/noise.py` defines it, the LP is bent just enough to void that evidence,
and solved again. The new answer counts only if it is verified on the user's LP too. A zero is taken to be
exact, so it is never bent.
"""

from collections.abc import Callable

import numpy as np

from sparselp.linalg.compensated import dot
from sparselp.model.lp import LP
from sparselp.repair.candidates import try_again
from sparselp.result import Status
from sparselp.support.arrays import Floats
from sparselp.support.forks import cached_attribute
from sparselp.verify.bounds import active_bounds
from sparselp.verify.claims import Claim
from sparselp.verify.noise import Bend, Noise, may_have_noisy_entries
from sparselp.verify.rays import farkas_sum

# The LP is bent and solved at most this many times. One round removes all the noise that should have been
# zero, but any other contradiction takes a round of its own.
MOST_BENDING_ROUNDS = 10
# Only the numbers below this fraction of their limits are zeroed at first. That is enough for true rounding,
# and spares a small bound that was meant.
FIRST_ZEROED_FRACTION = 1e-4


class Bending:
    """Finds the claim that the user meant. `lp` becomes the LP on which it is verified.

    That differs from the user's only if a column's bounds cross by rounding, since no x lies between those.
    """

    def __init__(self, lp: LP, tol: float) -> None:
        self.lp, self._given, self._tol = lp, lp, tol

    @cached_attribute
    def _noise(self) -> Noise:
        return Noise(self._given, self._tol)

    def find_claim(self, solve: Callable[[LP, bool], Claim]) -> Claim:
        """The claim for the LP, with its `bends` if it needs any.

        `solve` gives an LP's own claim. Its second argument asks for a vertex, even if the user did not.
        """
        bent = self._given
        if np.greater(*bent.bounds()).any():
            lower, upper = bent.bounds()
            best = Claim(Status.INFEASIBLE, stage="bounds")
            if (lower - upper > self._noise.bounds).any():
                return best
            bent = bent.uncrossed()
            self.lp = self._given._replace(col_lower=bent.col_lower, col_upper=bent.col_upper)
            cause = np.maximum(lower - upper, 0.0)
        else:
            best = solve(bent, False)
            if (first := self._without_evidence(bent, best)) is None:
                return best
            bent, cause = first, self._weights(best)
        for _ in range(MOST_BENDING_ROUNDS):
            claim = solve(bent, False)
            if (
                claim.status is Status.OPTIMAL
                and claim.basis is None
                and not try_again(self.lp, claim, self._tol)
            ):
                # A bent row leaves no interior, so the path's duals can be large enough to make a gap of the
                # bend.
                claim = solve(bent, True)
            if claim.status is Status.INTERRUPTED or claim.status is Status.TIME_LIMIT:
                return claim._replace(errors=None)
            if verified := try_again(self.lp, claim, self._tol):
                best = verified._replace(bends=self._bends(bent, cause))
            if (further := self._without_evidence(bent, claim)) is None:
                break
            bent = further
        return best

    def _without_evidence(self, lp: LP, claim: Claim) -> LP | None:
        """A bent LP for which the claim's evidence fails, or None if that evidence is more than noise."""
        if claim.status is Status.OPTIMAL:
            is_suspect = lp.A is self._given.A and may_have_noisy_entries(lp.A)
            if is_suspect and not try_again(cleaned := lp._replace(A=self._noise.A), claim, self._tol):
                return cleaned
            return None
        if claim.ray is None or not self._is_within_tolerance(lp, claim):
            return None
        is_farkas, cleaned = claim.status is Status.INFEASIBLE, lp._replace(A=self._noise.A)
        for fraction in (FIRST_ZEROED_FRACTION, 1.0):
            if is_farkas:
                bent = _without_tiny_bounds(cleaned, fraction * self._noise.bounds)
            else:
                bent = _without_tiny_costs(cleaned, fraction * self._noise.costs)
            if not try_again(bent, claim, self._tol):
                return bent
        return (
            self._against_farkas(bent, claim.ray) if is_farkas else self._against_direction(bent, claim.ray)
        )

    def _is_within_tolerance(self, lp: LP, claim: Claim) -> bool:
        """A quick test, which spares an ordinary ray the scaling that measuring the noise takes."""
        assert claim.ray is not None
        if claim.status is Status.INFEASIBLE:
            proof, terms, _ = farkas_sum(lp, claim.ray, -(lp.A.T @ claim.ray))
        else:
            proof, terms = -dot(lp.c, claim.ray), float(np.abs(lp.c * claim.ray).sum())
        return proof <= self._tol * (terms + self._weights(claim).sum())

    def _weights(self, claim: Claim) -> Floats:
        """How much the bounds or the cost of each variable count in the claim's evidence."""
        A, ray = self._given.A, claim.ray
        if ray is None:
            return np.ones(A.n + A.m)
        is_farkas = claim.status is Status.INFEASIBLE
        return np.abs(np.concatenate((A.T @ ray, ray) if is_farkas else (ray, np.zeros(A.m))))

    def _against_farkas(self, lp: LP, y: Floats) -> LP | None:
        """Relax the bounds that the Farkas vector combines, until they no longer contradict each other."""
        multipliers, (lower, upper) = np.concatenate((-(lp.A.T @ y), y)), lp.bounds()
        bounds = active_bounds(multipliers, lower, upper)[0]
        given = active_bounds(multipliers, *self._given.bounds())[0]
        shift = _shares(multipliers, dot(multipliers, bounds), bounds, given, self._noise.bounds)
        if shift is None:
            return None
        is_equation = lower == upper
        lower, upper = (
            lower - shift * (is_equation | (shift > 0)),
            upper - shift * (is_equation | (shift < 0)),
        )
        return lp.with_bounds(lower, upper)

    def _against_direction(self, lp: LP, d: Floats) -> LP | None:
        """Raise the costs along the direction, until it no longer improves the objective."""
        shift = _shares(d, -dot(lp.c, d), lp.c, self._given.c, self._noise.costs)
        return None if shift is None else lp._replace(c=lp.c + shift)

    def _bends(self, bent: LP, cause: Floats) -> tuple[Bend, ...]:
        """The numbers that differ from the user's, with those first that count most in `cause`."""
        given, n = self._given, self._given.A.n
        old, new = np.stack(given.bounds()), np.stack(bent.bounds())
        moved = np.where(old == new, 0.0, np.abs(old - new)).max(axis=0)
        found = [
            (cause[k], Bend("bound", None if k < n else k - n, k if k < n else None, float(moved[k])))
            for k in np.flatnonzero(moved).tolist()
        ]
        for j in np.flatnonzero(bent.c != given.c).tolist():
            found.append((cause[j], Bend("cost", None, j, float(abs(bent.c[j] - given.c[j])))))
        if bent.A is not given.A:
            (starts, columns, values), dropped = given.A.csr, np.flatnonzero(~self._noise.is_real_entry)
            rows = np.searchsorted(starts, dropped, "right") - 1
            for i, j, value in zip(rows.tolist(), columns[dropped].tolist(), values[dropped], strict=True):
                found.append((cause[n + i], Bend("entry", i, j, float(abs(value)))))
        return tuple(bend for _, bend in sorted(found, key=lambda pair: -pair[0] * pair[1].amount))


def _shares(ray: Floats, proof: float, numbers: Floats, given: Floats, limits: Floats) -> Floats | None:
    """Changes to the numbers, in the ray's signs, whose product with the ray is `proof`.

    Each number takes a share in proportion to what is left of its limit, and moves by at most its own size.
    Returns None if all of them together cannot take enough.
    """
    room = np.clip(limits - np.abs(numbers - given), 0.0, np.abs(numbers))
    capacity = float((np.abs(ray) * room).sum())
    return np.sign(ray) * room * (proof / capacity) if 0 < proof <= capacity else None


def _without_tiny_bounds(lp: LP, limits: Floats) -> LP:
    """The LP with zero for each bound that excludes zero by no more than its limit."""
    lower, upper = lp.bounds()
    is_tiny = ((lower > 0) & (lower <= limits)) | ((upper < 0) & (upper >= -limits))
    is_equation = lower == upper
    return lp.with_bounds(
        np.where(is_tiny & ((lower > 0) | is_equation), 0.0, lower),
        np.where(is_tiny & ((upper < 0) | is_equation), 0.0, upper),
    )


def _without_tiny_costs(lp: LP, limits: Floats) -> LP:
    """The LP with zero for each cost within its limit that favours an infinite bound."""
    is_endless = np.isinf(np.where(lp.c < 0, lp.col_upper, lp.col_lower))
    return lp._replace(c=np.where(is_endless & (np.abs(lp.c) <= limits), 0.0, lp.c))

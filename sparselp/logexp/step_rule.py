"""The constants of the path method, which `reference.py` and `path.pyx` share. The symbols are theirs."""

from typing import NamedTuple

# A cold start raises all gaps by this multiple of the most negative one's size, and the multipliers likewise.
# A start further inside takes longer steps at first, but has further to go.
START_SHIFT_RATIO = 1.2
# A cold start raises the gaps and multipliers by at least this much, even if none is negative.
LEAST_START_SHIFT = 1e-2
# All distances to the bounds, g, are then raised by the one amount that adds this fraction to the
# complementarity Σ g·s. All multipliers, s, are raised likewise. That evens out the products g·s.
START_CENTRING = 0.3

# The exponent L - s/t in the slope D is capped at this value. A higher cap follows the curve better, but
# spreads the weights of the normal equations over more orders of magnitude.
EXPONENT_CAP = 6.0

# A corrector examines a trial point whose step lengths exceed the present ones by this much. A further trial
# point gains more, but the corrector fails more often.
CORRECTOR_REACH = 0.8
# A corrector aims to keep each g and each s above this fraction of its present value. A larger fraction
# centres the iterate better, but slows the convergence.
KEEP = 0.02
# A corrector adds this multiple of the trial point's shortfall in g to the right-hand side. A smaller
# multiple needs more correctors, and a larger one overshoots.
CORRECTOR_WEIGHT = 1.75
# A corrector fails unless it adds this much to the sum of the primal and dual step lengths. Smaller gains do
# not repay the solve for another corrector.
LEAST_CORRECTOR_GAIN = 0.01
# An iteration may always try this many correctors. Each costs a solve, and may save part of a factorization.
LEAST_CORRECTORS = 3
# Once both step lengths exceed this, another corrector is not worth its solve.
LONG_STEP = 0.95

# However loose the tolerance is, the path goes on to this error before a crossover starts from it.
CROSSOVER_ERROR = 1e-8


class StepRule(NamedTuple):
    """The settings of one run of the path method.

    Each pair is (the least value, used after a full step; the value after a step of length zero). In between,
    the value is the second times (1 - the shorter of the last step's two lengths), but never below the first.
    """

    sigma: tuple[float, float]
    """The fraction of the complementarity g's that a step aims to leave."""
    margin: tuple[float, float]
    """The fraction of the distance to the boundary by which a step stops short of it."""
    stall_limit: int
    """The run has stalled after more than this many steps in a row without progress."""

    def after(self, length: float) -> tuple[float, float]:
        """Sigma, and the fraction of the way to the boundary, for the step after one of this length."""
        (least_sigma, sigma), (least_margin, margin) = self.sigma, self.margin
        return max(least_sigma, sigma * (1 - length)), 1 - max(least_margin, margin * (1 - length))


# The default rule takes the fewest iterations.
AGGRESSIVE = StepRule(sigma=(0.005, 0.04), margin=(0.002, 0.02), stall_limit=15)
# The rule of the retry takes more iterations, but stays further from the boundary.
CAUTIOUS = StepRule(sigma=(0.1, 0.2), margin=(0.05, 0.1), stall_limit=30)

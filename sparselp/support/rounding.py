"""How much rounding error to expect, as a fraction of the size of the numbers that a result came from.

Most thresholds that tell rounding from a real number are one of these. A Cython module copies the one that it
needs into a C variable.
"""

# This is the unit roundoff of a double, to one digit.
UNIT_ROUNDOFF = 1e-16
# Storing a few numbers as doubles, and multiplying them, leaves this much.
STORAGE_ROUNDING = 4 * UNIT_ROUNDOFF
# A short sum leaves this much.
SHORT_SUM_ROUNDING = 10 * UNIT_ROUNDOFF
# A step of elimination leaves this much, since its inputs were rounded by the steps before.
ELIMINATION_ROUNDING = 40 * UNIT_ROUNDOFF
# A long sum, or a solve with a well-conditioned matrix, leaves this much.
SOLVE_ROUNDING = 100 * UNIT_ROUNDOFF
# A chain of computations leaves this much, such as postsolve or the program that made the user's data.
DATA_ROUNDING = 1000 * UNIT_ROUNDOFF

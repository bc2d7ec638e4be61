"""The proximal terms of the Newton equations: rho on x, and delta on y.

They are needed where W is singular or its weights span more digits than the factor holds. But they also
leave rho·dx in the dual residual and delta·dy in the primal one. So they start small, stiffen when the
equations cannot be solved, and yield when they hold a residual up.
"""

# Each larger value makes the equations easier to solve, and the step less exact.
cdef double RHO = 1e-14  # caps a column's weight
cdef double DELTA = 1e-12  # keeps W definite, and y bounded, where the primal has no interior
cdef double PER_T = 10  # times t, where no bound gives a weight: a free column, or an equation in dual form
cdef double MOST_LOOSE = 1e-8  # the cap on that, while t is large
cdef double STIFFEST = 1e-6  # beyond this the steps no longer reduce the residuals

# A term that holds a residual up is cut to this share. A gentler cut would waste iterations.
cdef double YIELD = 0.01
# Below this share of its first value, a term might as well be zero.
cdef double MOST_YIELD = 1e-12


cdef class Proximal:
    def __init__(self, bint dual_form):
        self.dual_form, self.rho_share, self.delta_share = dual_form, 1, 1

    cdef Terms terms(self, double t, bint in_dual_form) noexcept:
        cdef double loose = min(MOST_LOOSE, PER_T * t)
        cdef double rho = RHO * self.rho_share, delta = DELTA * self.delta_share
        if in_dual_form:
            self.eliminated = delta = max(delta, loose * self.delta_share, self.stiffness)
        else:
            self.eliminated = rho = max(rho, self.stiffness)
        return Terms(rho, delta, loose * self.rho_share)

    cdef void start_from(self, double weakest) noexcept:
        """A term below the weakest entry of its diagonal changes nothing, so stiffening begins there."""
        self.eliminated = max(self.eliminated, weakest)

    cdef bint stiffen(self, double factor) noexcept:
        """Returns whether there was room to."""
        self.stiffness = min(STIFFEST, factor * self.eliminated)
        if not self.dual_form:
            self.delta_share = min(1.0, factor * self.delta_share)
        return self.stiffness > self.eliminated

    cdef void relax(self) noexcept:
        self.stiffness /= 10

    cdef void yield_rho(self) noexcept:
        self.rho_share = max(MOST_YIELD, YIELD * self.rho_share)

    cdef void yield_delta(self) noexcept:
        self.delta_share = max(MOST_YIELD, YIELD * self.delta_share)

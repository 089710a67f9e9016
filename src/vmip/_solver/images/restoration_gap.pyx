"""The stopping test for g = ½ ‖Ky − data‖²."""

cimport cython
from libc.math cimport INFINITY, isfinite, sqrt

from vmip._admm.criterion cimport ratio
from vmip._admm.iterate cimport Iterate
from vmip._base.status cimport RUNNING, SOLVED
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport to_array
from vmip._solver.images.dual cimport DualPoint
from vmip._solver.images.gap cimport ImageGap
from vmip._solver.images.grid cimport SPAN, Span, Totals, Visit, add_adjoint, add_laplacian
from vmip._solver.images.restoration_step cimport RestorationStep

cdef double BALANCE = 25  # the gap's dual part over its primal part: projections remove most of it
cdef double MOST_INEXACT = 2  # past this relative error in the y-step, a larger β conditions it
cdef enum:
    INTERVAL = 4  # iterations between tests
    # A round of projections costs about an iteration. Their number doubles while a bound loses much
    # by its overshoot, up to a limit that grows with the count.
    LEAST_ROUNDS = 8
    MOST_ROUNDS = 12
    ITERATIONS_A_ROUND = 20
    PAUSE = 2  # iterations after a bound that falls short, for each of its rounds
cdef double PAUSE_SHARE = 0.1  # or this share of the count, if that is more
# Each look at β finds a bound. While the safeguard suspends those, one is found at such intervals.
cdef double STALE = 1.25, LEAST_AGE = 40
cdef double SMALL_LOSS = 0.25  # of the gap that is allowed
# Of the same. While the objective falls by more from one test to the next, no bound will pass.
cdef double SMALL_FALL = 0.25


@cython.final
cdef class RestorationGap(ImageGap):
    """The gap is the objective less the best lower bound so far, so it is true at every iterate.

    A tight bound is expensive, and is sought only once the complementary slackness passes and the
    objective has settled.
    `last.error` is relative to the bound, so that it shows progress while the gap is still wide.
    """

    cdef RestorationStep step
    cdef DualPoint dual
    cdef double* x  # y, or with bounds a copy within them
    cdef double* misfit  # Kx − data
    cdef double* best
    cdef double floor, infeasibility
    cdef Py_ssize_t next_attempt, rounds, bound_count
    cdef readonly double best_objective, bound

    def __init__(self, Iterate iterate, DualPoint dual, double floor):
        """An objective up to `floor` is rounding error."""
        super().__init__(iterate, dual.step.splitting)
        self.step, self.dual, self.floor = dual.step, dual, floor
        self.best, self.rounds = self.zeros(self.grid.size), LEAST_ROUNDS
        self.best_objective = self.infeasibility = INFINITY

    cdef int begin(self) except -1 nogil:
        """The start may be the answer, which the iterates would only tend to."""
        self.evaluate(<double*>self.splitting.y, True)
        self.keep()
        return 0

    cdef int evaluate(self, double* y, bint fresh) except -1 nogil:
        """Find the objective and the slackness at y, clipped to the box.

        Unless it is `fresh` or clipped, y must be the iterate, whose misfit the step carries.
        """
        cdef double* lower = self.splitting.lower
        cdef double* upper = self.splitting.upper
        cdef double* v = <double*>self.u + self.grid.depth * self.grid.size
        cdef double* x = self.step.direction if lower else y
        cdef double slack = 0
        cdef Py_ssize_t m = self.step.K.rows, i
        self.x, self.misfit = x, self.step.misfit
        for i in range(self.grid.size if lower else 0):
            x[i] = clip(y[i], lower[i], upper[i])
        if fresh or lower or self.step.carried:
            self.misfit = self.step.seen
            self.step.K.apply(x, self.misfit)
            blas.axpy(m, -1, self.step.data, self.misfit)
        self.find_slack(x)
        for i in range(self.grid.size if lower else 0):
            slack += v[i] * ((upper[i] if v[i] > 0 else lower[i]) - x[i]) if v[i] else 0
        self.slack += slack
        self.objective = blas.dot(m, self.misfit, self.misfit) / 2
        self.objective += self.splitting.weight * self.variation
        return 0

    cdef void keep(self) noexcept nogil:
        self.best_objective = self.objective
        blas.copy(self.grid.size, self.x, self.best)

    cpdef double gap(self, double objective) noexcept nogil:
        return 0 if objective <= self.floor else max(objective - self.bound, 0)

    cdef inline bint passes(self, double objective) noexcept nogil:
        return self.gap(objective) <= self.tolerance * objective < INFINITY

    cdef int measure(self, bint fresh) except -1 nogil:
        self.evaluate(<double*>self.splitting.y, fresh)
        self.last.gap = self.gap(self.objective)
        self.last.error = self.objective
        if isfinite(self.objective):
            # While the bound is zero, only the dual residual shows progress.
            self.last.error = min(
                ratio(self.last.gap, max(self.bound, self.floor)), 1 + self.infeasibility
            )
        self.last.extent = sqrt(self.objective) + blas.norm(self.step.K.rows, self.step.data)
        return 0

    cdef Py_ssize_t pause(self) noexcept nogil:
        """Tests come at the end of a stretch, where they need no product."""
        return max(self.step.stretch, INTERVAL) if self.iterate.count else 1

    cdef int termination(self) except -1 nogil:
        cdef Py_ssize_t count = self.iterate.count
        cdef double fall, allowed
        self.step.catch_up()
        self.measure(False)
        fall, allowed = self.best_objective - self.objective, self.tolerance * self.objective
        if fall > 0:
            self.keep()
        if self.slack <= allowed and fall <= SMALL_FALL * allowed and count >= self.next_attempt:
            if not self.passes(self.best_objective):
                self.attempt()
        elif count > STALE * self.bound_count + LEAST_AGE:
            self.raise_bound(0)
        if not (self.passes(self.best_objective) and isfinite(self.objective)):
            return RUNNING
        return SOLVED if self.confirm() else self.step.start()

    cdef int attempt(self) except -1 nogil:
        cdef Py_ssize_t count = self.iterate.count
        cdef double pause = max(<double>PAUSE * self.rounds, PAUSE_SHARE * count)
        self.next_attempt = count + <Py_ssize_t>pause
        self.raise_bound(self.rounds)
        if self.dual.unscaled - self.bound > SMALL_LOSS * self.tolerance * self.best_objective:
            self.rounds = min(2 * self.rounds, MOST_ROUNDS + count // ITERATIONS_A_ROUND)
        return 0

    cdef int confirm(self) except -1 nogil:
        """Test the best point with no recurrence, and if that passes too, on the active bounds."""
        cdef double* v = <double*>self.u + self.grid.depth * self.grid.size
        cdef double* x = self.step.slope
        cdef Py_ssize_t i
        self.evaluate(self.best, True)
        self.best_objective = self.objective
        if self.splitting.lower and self.passes(self.best_objective):
            for i in range(self.grid.size):
                x[i] = v[i] * INFINITY if v[i] else (<double*>self.splitting.y)[i]
            self.evaluate(x, True)
            if self.passes(self.objective):
                self.keep()
        return self.passes(self.best_objective)

    cdef int raise_bound(self, Py_ssize_t rounds) except -1 nogil:
        """Build a feasible dual point from the u that `measure` found."""
        self.bound_count = self.iterate.count
        self.bound = max(self.bound, self.dual.lower_bound(<double*>self.u, rounds))
        self.infeasibility = min(self.dual.infeasibility, self.infeasibility)
        return 0

    cdef double imbalance(self) except? -1 nogil:
        """Compare the gap's parts, to first order, that the primal and the dual residual cause."""
        cdef Totals totals
        cdef double primal, dual
        self.step.catch_up()
        self.measure(False)
        primal = self.slack + blas.distance(self.step.K.rows, self.misfit, self.step.misfit)**2 / 2
        totals = self.grid.visit(<Visit>_split_residual, <void*>self, False)
        self.raise_bound(0)
        primal += self.dual.displacement**2 / 2
        dual = max(self.dual.overshoot, 0) * self.variation + self.dual.shift**2 / 2
        return max(
            BALANCE * max(primal, 0) / dual if dual > 0 else INFINITY,
            0 if self.step.data_w else sqrt(ratio(totals.sums[0], totals.sums[1])) / MOST_INEXACT,
        )

    def best_point(self):
        return to_array(self.best, self.grid.size)


cdef void _split_residual(RestorationGap gap, Span span, Totals* totals) noexcept nogil:
    """Sum the squares of the y-step's own residual ∇g + Dᵀm, and of the rest, Dᵀ(u − m)."""
    cdef double[SPAN] force
    cdef double[SPAN] part
    cdef Py_ssize_t n = span.size, last = gap.grid.depth * gap.grid.size + span.offset
    cdef double* move = <double*>gap.splitting.move
    blas.fill(n, 0, force)
    blas.fill(n, 0, part)
    add_adjoint(gap.grid, span, <double*>gap.splitting.w, &force[0])
    add_laplacian(gap.grid, span, gap.splitting.owed, move, force)
    add_adjoint(gap.grid, span, <double*>gap.u, &part[0])
    if gap.splitting.lower:
        blas.axpy(n, 1, <double*>gap.splitting.w + last, force)
        blas.axpy(n, gap.splitting.owed, move + span.offset, force)
        blas.axpy(n, 1, <double*>gap.u + last, part)
    totals.sums[1] += blas.distance(n, part, force) ** 2
    blas.axpy(n, 1, gap.step.gradient + span.offset, force)
    totals.sums[0] += blas.dot(n, force, force)

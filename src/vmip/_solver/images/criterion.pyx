"""ADMM's stopping tests for min g(y) + weight · TV(y), which it splits as x = Dy.

The prox reveals a multiplier u with |u| ≤ weight. Then weight · TV(y) − uᵀDy, the complementary
slackness, is one part of the duality gap. The other comes from the dual residual ∇g(y) + Dᵀu.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from vmip._admm.criterion cimport Criterion, ratio
from vmip._admm.iterate cimport Iterate
from vmip._base.status cimport RUNNING, SOLVED
from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport to_array
from vmip._solver.images.dual cimport DualPoint

cdef enum:
    INTERVAL = 5  # the fewest iterations between tests, each of which costs about half of one
    # A round of projections costs about an iteration. These keep them to a share of the solve.
    LEAST_ROUNDS = 8
    ITERATIONS_A_ROUND = 40
    PAUSE = 5  # iterations after a bound that falls short, for each of its rounds


@cython.final
cdef class DenoisingGap(Criterion):
    """For g = ½ ‖y − data‖², the second part is half the square of the dual residual."""

    cdef Kernel penalty
    cdef double* data
    cdef double* u
    cdef double* residual
    cdef double data_norm
    cdef readonly double objective

    def __init__(self, Iterate iterate, Kernel penalty, data):
        self.iterate, self.penalty, self.interval = iterate, penalty, INTERVAL
        self.data, self.data_norm = self.hold(data), blas.norm(len(data), self.hold(data))
        self.u, self.residual = self.zeros(iterate.rows), self.zeros(iterate.y.size)

    cdef int measure(self, bint fresh) except -1 nogil:
        cdef Py_ssize_t n = self.iterate.y.size
        cdef double* y = self.iterate.y.point
        cdef double* Dy = self.iterate.y.image
        cdef double penalty = self.penalty.value(Dy), residual
        self.iterate.x.subgradient(self.u, False)
        self.iterate.y.operator.adjoint(self.u, self.residual)
        blas.axpy(n, 1, y, self.residual)
        residual = blas.distance(n, self.residual, self.data)
        self.objective = blas.distance(n, y, self.data) ** 2 / 2 + penalty
        self.last.gap = fabs(penalty - blas.dot(self.iterate.rows, self.u, Dy)) + residual**2 / 2
        self.last.error = ratio(self.last.gap, self.objective)
        self.last.extent = max(blas.norm(n, y), self.data_norm)
        self.last.dual = ratio(residual, self.last.extent)
        return 0


@cython.final
cdef class RestorationGap(Criterion):
    """The gap is the objective less the best lower bound so far, so it is true at every iterate.

    A tight bound is expensive, and is sought only once the complementary slackness passes.
    `last.error` is relative to the bound, so that it shows progress while the gap is still wide.
    """

    cdef DualPoint dual
    cdef Kernel penalty
    cdef double* best
    cdef double* pixels  # the prox's copy of the image, which lies exactly on the active bounds
    cdef double floor, variation, slack, infeasibility
    cdef Py_ssize_t next_attempt
    cdef readonly double objective, best_objective, bound

    def __init__(self, Iterate iterate, Kernel penalty, DualPoint dual, double floor):
        """`penalty` is TV without its weight. An objective up to `floor` is rounding error."""
        self.iterate, self.penalty, self.dual, self.floor = iterate, penalty, dual, floor
        self.best, self.interval = self.zeros(dual.size), INTERVAL
        self.best_objective = self.infeasibility = INFINITY
        self.pixels = iterate.x.point + dual.first

    cdef int begin(self) except -1 nogil:
        """The start may be the answer, which the iterates would only tend to."""
        self.evaluate(False)
        self.keep()
        return 0

    cdef int evaluate(self, bint on_bounds) except -1 nogil:
        """Find the objective at y clipped to the box, and if asked put on the active bounds."""
        cdef double* x = self.dual.z
        cdef double* lower = self.dual.lower
        cdef double* upper = self.dual.upper
        cdef double* pixels = self.pixels
        cdef Py_ssize_t i
        blas.copy(self.dual.size, self.iterate.y.point, x)
        for i in range(self.dual.size if lower else 0):
            if on_bounds and (pixels[i] == lower[i] or pixels[i] == upper[i]):
                x[i] = pixels[i]
            x[i] = clip(x[i], lower[i], upper[i])
        self.dual.K.apply(x, self.dual.Kz)
        self.dual.D.apply(x, self.dual.Dz)
        self.variation = self.penalty.value(self.dual.Dz)
        self.objective = blas.distance(self.dual.K.rows, self.dual.Kz, self.dual.data) ** 2 / 2
        self.objective += self.dual.weight * self.variation
        return 0

    cdef void keep(self) noexcept nogil:
        self.best_objective = self.objective
        blas.copy(self.dual.size, self.dual.z, self.best)

    cpdef double gap(self, double objective) noexcept nogil:
        return 0 if objective <= self.floor else max(objective - self.bound, 0)

    cdef inline bint passes(self, double objective) noexcept nogil:
        return self.gap(objective) <= self.tolerance * objective < INFINITY

    cdef int measure(self, bint fresh) except -1 nogil:
        cdef Py_ssize_t first = self.dual.first, rest = self.iterate.rows - first
        cdef double* u = self.dual.u
        self.evaluate(False)
        self.iterate.x.subgradient(u, False)
        self.slack = self.dual.weight * self.variation + blas.dot(rest, u + first, self.pixels)
        self.slack -= blas.dot(self.iterate.rows, u, self.dual.Dz)
        self.last.gap = self.gap(self.objective)
        self.last.error = self.objective
        if isfinite(self.objective):
            # While the bound is zero, only the dual residual shows progress.
            self.last.error = min(
                ratio(self.last.gap, max(self.bound, self.floor)), 1 + self.infeasibility
            )
        self.last.extent = self.objective**0.5 + blas.norm(self.dual.K.rows, self.dual.data)
        return 0

    cdef int termination(self) except -1 nogil:
        cdef Py_ssize_t count = self.iterate.count
        cdef Py_ssize_t rounds = LEAST_ROUNDS + count // ITERATIONS_A_ROUND
        self.measure(False)
        if self.objective < self.best_objective:
            self.keep()
        if self.slack <= self.tolerance * self.objective and count >= self.next_attempt:
            self.next_attempt = count + min(PAUSE * rounds, count)
            if not self.passes(self.best_objective):
                self.raise_bound(rounds)
        if not (self.passes(self.best_objective) and isfinite(self.objective)):
            return RUNNING
        if self.dual.lower:
            self.evaluate(True)
            if self.passes(self.objective):
                self.keep()
        return SOLVED

    cdef int raise_bound(self, Py_ssize_t rounds) except -1 nogil:
        """Build a feasible dual point from p = Ky − data, after `measure`."""
        cdef Py_ssize_t m = self.dual.K.rows
        blas.copy(m, self.dual.Kz, self.dual.p)
        if self.dual.lower:
            self.dual.K.apply(self.iterate.y.point, self.dual.p)
            self.slack += blas.distance(m, self.dual.p, self.dual.Kz) ** 2 / 2
        blas.axpy(m, -1, self.dual.data, self.dual.p)
        self.bound = max(self.bound, self.dual.lower_bound(self.pixels, self.iterate.beta, rounds))
        self.infeasibility = min(self.dual.infeasibility, self.infeasibility)
        return 0

    def parts(self):
        """Return the gap's parts, to first order, that the primal and the dual residual cause."""
        with nogil:
            self.measure(False)
            self.raise_bound(0)
        return self.slack, max(self.dual.overshoot, 0) * self.variation + self.dual.shift**2 / 2

    def inexactness(self):
        """Return the y-step's own residual ∇g − Dᵀλ, over the rest of the dual residual."""
        cdef Py_ssize_t n = self.dual.size
        cdef double own
        with nogil:
            self.iterate.y.subgradient(self.dual.residual, False)
            self.dual.D.adjoint(self.iterate.multiplier, self.dual.z)
            own = blas.distance(n, self.dual.residual, self.dual.z)
            self.iterate.x.subgradient(self.dual.Dz, False)
            blas.axpy(self.iterate.rows, 1, self.iterate.multiplier, self.dual.Dz)
            self.dual.D.adjoint(self.dual.Dz, self.dual.z)
        return ratio(own, blas.norm(n, self.dual.z))

    def best_point(self):
        return to_array(self.best, self.dual.size)

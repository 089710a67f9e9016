"""ADMM's stopping tests for min g(y) + weight · TV(y), which it splits as x = Dy.

The prox reveals a multiplier u with |u| ≤ weight. Then weight · TV(y) − uᵀDy, the complementary
slackness, is one part of the duality gap. The other comes from the dual residual ∇g(y) + Dᵀu.
"""

cimport cython
from libc.math cimport fabs

from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._loop.criterion cimport Criterion, ratio, worse
from vmip._loop.iterate cimport Iterate
from vmip._loop.status cimport RUNNING, SOLVED

cdef enum:
    INTERVAL = 5  # the fewest iterations between tests, each of which costs about half of one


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

    cdef int verdict(self) except -1 nogil:
        self.measure(False)
        return SOLVED if self.last.error <= self.tolerance else RUNNING


@cython.final
cdef class RestorationGap(Criterion):
    """The second part is estimated as |rᵀy|, and the dual residual r must be small too."""

    cdef Kernel penalty
    cdef double* lower
    cdef double* upper
    cdef double* y
    cdef double* Dy
    cdef double* u
    cdef double* gradient
    cdef double* residual
    cdef double slope, floor
    cdef readonly double objective

    def __init__(self, Iterate iterate, Kernel penalty, bounds, double slope, double floor):
        """`slope` is the size of ∇g, and `floor` the least objective that counts."""
        cdef Py_ssize_t n = iterate.y.size
        self.iterate, self.penalty, self.interval = iterate, penalty, INTERVAL
        self.slope, self.floor = slope, floor
        self.y, self.gradient, self.residual = self.zeros(n), self.zeros(n), self.zeros(n)
        self.Dy, self.u = self.zeros(iterate.rows), self.zeros(iterate.rows)
        if bounds is not None:
            self.lower, self.upper = self.filled(bounds[0], n), self.filled(bounds[1], n)

    cdef int measure(self, bint fresh) except -1 nogil:
        cdef Py_ssize_t n = self.iterate.y.size, first = self.penalty.size, i
        cdef double penalty, slack
        blas.copy(n, self.iterate.y.point, self.y)
        for i in range(n if self.lower else 0):
            self.y[i] = clip(self.y[i], self.lower[i], self.upper[i])
        self.iterate.x.subgradient(self.u, False)
        self.iterate.y.operator.apply(self.y, self.Dy)
        penalty = self.penalty.value(self.Dy)
        slack = penalty - blas.dot(self.iterate.rows, self.u, self.Dy)
        slack += blas.dot(self.iterate.rows - first, self.u + first, self.iterate.x.point + first)
        self.iterate.y.function.gradient(self.y, self.gradient)
        self.iterate.y.operator.adjoint(self.u, self.residual)
        blas.axpy(n, 1, self.gradient, self.residual)
        self.objective = self.iterate.y.function.value(self.y) + penalty
        self.last.extent = max(self.slope, blas.norm(n, self.gradient))
        self.last.dual = blas.norm(n, self.residual) / self.last.extent
        self.last.gap = fabs(slack) + fabs(blas.dot(n, self.residual, self.y))
        self.last.error = worse(
            self.last.dual, self.last.gap / max(self.objective * 2 / 3, self.floor)
        )
        return 0

    cdef int verdict(self) except -1 nogil:
        self.measure(False)
        return SOLVED if self.last.error <= self.tolerance else RUNNING

"""The stopping test: the KKT conditions themselves, each relative to its own terms."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from vmip._linalg cimport blas
from vmip._loop.status cimport RUNNING, SOLVED


cdef class Criterion(Workspace):
    """Ax + By = b, Aᵀλ ∈ ∂f(x) and Bᵀλ ∈ ∂g(y). Models with a duality gap override it."""

    def __init__(self, Iterate iterate, Scales scales):
        cdef Py_ssize_t longest = max(iterate.x.size, iterate.y.size)
        self.iterate, self.scales = iterate, scales
        self.scratch, self.pull = self.zeros(max(longest, iterate.rows)), self.zeros(longest)

    cdef int begin(self) except -1 nogil:
        """The data may have changed since the last solve."""
        return 0 if self.scales is None else self.scales.renew(self.iterate.rows, self.iterate.b)

    cdef int measure(self, bint fresh) except -1 nogil:
        """Fill `last`. If `fresh`, the numbers rest on no recurrence."""
        cdef Py_ssize_t rows = self.iterate.rows
        cdef double* Ax = self.iterate.x.image
        cdef double* By = self.iterate.y.image
        self.last.gap = -blas.dot(rows, self.iterate.multiplier, self.iterate.b)
        self.last.dual = worse(
            self.stationarity(self.iterate.x, self.scales.x.gain, fresh),
            self.stationarity(self.iterate.y, self.scales.y.gain, fresh),
        )
        self.last.gap = fabs(self.last.gap)
        blas.combine(rows, 1, Ax, 1, By, self.scratch)
        self.last.extent = max(
            blas.norm(rows, Ax), blas.norm(rows, By), blas.norm(rows, self.iterate.b),
            self.scales.primal_floor,
        )
        self.last.primal = ratio(
            blas.distance(rows, self.scratch, self.iterate.b), self.last.extent
        )
        self.last.error = worse(self.last.primal, self.last.dual)
        return 0

    cdef double stationarity(self, Step block, double gain, bint fresh) except? -1 nogil:
        """Return the relative size of ξ − Kᵀλ for a subgradient ξ, and add ξᵀv to the gap."""
        cdef Py_ssize_t n = block.size, rows = block.rows
        cdef double residual, multiplier = blas.norm(rows, self.iterate.multiplier)
        block.subgradient(self.scratch, fresh)
        block.operator.adjoint(self.iterate.multiplier, self.pull)
        self.last.gap += blas.dot(n, self.scratch, block.point)
        residual = blas.distance(n, self.scratch, self.pull)
        if not block.function.smooth:  # a prox reveals ξ only as a difference
            residual += DBL_EPSILON * block.beta * gain * blas.norm(rows, block.image)
        return ratio(
            residual,
            max(
                blas.norm(n, self.scratch), blas.norm(n, self.pull),
                gain * max(multiplier, self.scales.dual_floor),
            ),
        )

    cdef int verdict(self) except -1 nogil:
        """Measure the iterate, and return its status."""
        self.measure(False)
        if self.last.error <= self.tolerance:
            self.measure(True)
        return SOLVED if self.last.error <= self.tolerance else RUNNING

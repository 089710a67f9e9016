"""Anderson extrapolation of a fixed-point iteration t ← G(t).

This is type II, as in Walker and Ni, "Anderson Acceleration for Fixed-Point Iterations". The next
argument is the mixture of the last values of G whose residuals G(t) − t mix to the shortest one.
"""

cimport cython

from vmip._linalg cimport blas, cholesky
from vmip._linalg.workspace cimport address, to_array

cdef double RIDGE = 1e-10  # of the Gram matrix's diagonal: the differences are often dependent
cdef double LARGEST_WEIGHT = 1e4  # a mixture beyond this is made of rounding
cdef enum:
    MEMORY = 10


@cython.final
cdef class Anderson(Workspace):
    """An extrapolation is taken back if the residual then grows."""

    def __init__(self, Py_ssize_t size):
        self.size, self.scales, self.active = size, self.filled(1.0, size), True
        self.argument, self.value = self.zeros(size), self.zeros(size)
        self.residual, self.correction = self.zeros(size), self.zeros(size)
        self.value_changes = self.zeros(MEMORY * size)
        self.residual_changes, self.gram = self.zeros(MEMORY * size), self.zeros(MEMORY * MEMORY)
        self.overlaps = self.zeros(MEMORY)
        self.restart()

    cdef void restart(self) noexcept nogil:
        """Forget the past, as when G changes. Two calls pass before there is a difference."""
        self.count, self.extrapolated = -2, False

    cdef bint extrapolate(self, const double* value) noexcept nogil:
        """Given G(t), tell whether the next argument is G(t) + `correction`, or G(t) itself."""
        cdef Py_ssize_t n = self.size
        cdef double* residual = self.correction
        cdef double before = self.length
        blas.combine(n, 1, value, -1, self.argument, residual)
        blas.multiply(n, self.scales, residual, residual)
        self.length = blas.norm(n, residual)
        if self.extrapolated and not self.length <= before:
            blas.combine(n, 1, self.value, -1, value, self.correction)
            blas.copy(n, self.value, self.argument)
            self.count, self.extrapolated = -1, False
            return True
        self.record(value, residual)
        self.extrapolated = self.count >= 2 and self.mix()
        blas.copy(n, value, self.argument)
        if self.extrapolated:
            blas.axpy(n, 1, self.correction, self.argument)
        return self.extrapolated

    cdef void record(self, const double* value, const double* residual) noexcept nogil:
        cdef Py_ssize_t n = self.size, slot = self.count % MEMORY, k
        cdef double* change
        if self.count >= 0:
            change = self.residual_changes + slot * n
            blas.combine(n, 1, value, -1, self.value, self.value_changes + slot * n)
            blas.combine(n, 1, residual, -1, self.residual, change)
            for k in range(min(self.count + 1, <Py_ssize_t>MEMORY)):
                self.gram[slot * MEMORY + k] = blas.dot(n, change, self.residual_changes + k * n)
                self.gram[k * MEMORY + slot] = self.gram[slot * MEMORY + k]
                self.overlaps[k] += self.gram[slot * MEMORY + k]
            self.overlaps[slot] = blas.dot(n, change, residual)
        blas.copy(n, value, self.value)
        blas.copy(n, residual, self.residual)
        self.count += 1

    cdef bint mix(self) noexcept nogil:
        """Solve the least-squares problem by its normal equations, and fill `correction`."""
        cdef double[MEMORY * MEMORY] factor
        cdef double[MEMORY] weights
        cdef Py_ssize_t n = self.size, held = min(self.count, <Py_ssize_t>MEMORY), k
        blas.copy(MEMORY * MEMORY, self.gram, factor)
        for k in range(held):
            factor[k * (MEMORY + 1)] *= 1 + RIDGE
            weights[k] = -self.overlaps[k]
        if not cholesky.factor(held, factor, MEMORY):
            return False
        cholesky.solve(held, factor, MEMORY, weights)
        if not blas.norm(held, weights) <= LARGEST_WEIGHT:
            return False
        blas.gemv(False, n, held, self.value_changes, n, weights, self.correction, True)
        return True

    def next_argument(self, value):
        """Return the argument that follows this value of G."""
        self.extrapolate(address(value, self.size))
        return to_array(self.argument, self.size)

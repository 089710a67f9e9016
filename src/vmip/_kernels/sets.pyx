"""Indicators of sets that couple the entries."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs

from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas

# A projection lands on the set only to rounding, and a shift of it adds more.
cdef double SLACK = 1e-9


@cython.final
cdef class SimplexSet(Kernel):
    """x ≥ 0 and Σx = total."""

    cdef double total

    def __init__(self, Py_ssize_t size, double total):
        self.size, self.total, self.has_prox = size, total, True

    cdef double value(self, const double* x) except? -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            if not x[i] >= -SLACK * self.total:
                return INFINITY
        return 0 if fabs(blas.total(self.size, x) - self.total) <= SLACK * self.total else INFINITY

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        # Michelot's iteration: the level rises until the entries above it stay the same.
        # Measuring from the largest entry keeps the sum exact when v is far from the set.
        cdef double top = -DBL_MAX, level = -self.total, excess
        cdef Py_ssize_t i, count = self.size + 1, previous = self.size + 2
        for i in range(self.size):
            top = max(top, v[i])
        while 0 < count < previous:
            previous, count, excess = count, 0, -self.total
            for i in range(self.size):
                if v[i] - top > level:
                    count, excess = count + 1, excess + (v[i] - top)
            level = excess / count
        for i in range(self.size):
            out[i] = max(v[i] - top - level, 0)
        return 0


@cython.final
cdef class BallSet(Kernel):
    """‖x‖ ≤ radius."""

    cdef double radius

    def __init__(self, Py_ssize_t size, double radius):
        self.size, self.radius, self.has_prox = size, radius, True

    cdef double value(self, const double* x) except? -1 nogil:
        return 0 if blas.norm(self.size, x) <= (1 + SLACK) * self.radius else INFINITY

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef double length = blas.norm(self.size, v)
        blas.scaled(self.size, self.radius / length if length > self.radius else 1, v, out)
        return 0

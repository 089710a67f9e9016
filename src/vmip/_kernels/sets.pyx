"""Indicators of sets that couple the entries."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs, sqrt

from vmip._kernels.base cimport Kernel, PLQTable, describe
from vmip._linalg cimport blas

import numpy as np

# A projection lands on the set only to rounding, and a shift of it adds more.
cdef double SLACK = 1e-9


@cython.final
cdef class SimplexSet(Kernel):
    """x ≥ 0 and Σx = total."""

    cdef readonly double total

    def __init__(self, Py_ssize_t size, double total):
        self.size, self.total, self.has_prox, self.separable = size, total, True, True

    def ties(self):
        return np.zeros(self.size, np.intc)

    cdef double value(self, const double* x) except? -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            if not x[i] >= -SLACK * self.total:
                return INFINITY
        return 0 if fabs(blas.total(self.size, x) - self.total) <= SLACK * self.total else INFINITY

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        # Michelot's iteration for xᵢ = stepᵢ · max(vᵢ / stepᵢ − level, 0): the level rises until
        # the entries above it stay the same. Measuring it from the top keeps x accurate when v is
        # far from the set.
        cdef double top = -DBL_MAX, level = -INFINITY, excess, steps
        cdef Py_ssize_t i, count = self.size + 1, previous = self.size + 2
        for i in range(self.size):
            out[i] = v[i] / step[i]
            if out[i] > top:
                top, level = out[i], -self.total / step[i]
        while 0 < count < previous:
            previous, count, excess, steps = count, 0, -self.total, 0
            for i in range(self.size):
                if out[i] - top > level:
                    count, steps = count + 1, steps + step[i]
                    excess += step[i] * (out[i] - top)
            level = excess / steps
        for i in range(self.size):
            out[i] = step[i] * max(out[i] - top - level, 0)
        blas.scale(self.size, self.total / blas.total(self.size, out), out)
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, 0, self.total, INFINITY, INFINITY, 0)
        return False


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

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef double reach = self.radius / sqrt(self.size)
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, -reach, reach, INFINITY, INFINITY, 0)
        return False

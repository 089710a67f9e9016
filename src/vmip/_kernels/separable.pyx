"""Sums over the entries whose prox has a closed form."""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._kernels.base cimport Kernel, PLQTable, describe
from vmip._kernels.scalars cimport soft_threshold
from vmip._kernels.sets cimport Indicator
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip, vectorized

import numpy as np

from vmip._operators.base import Diagonal


cdef vectorized _soft_threshold(
    Py_ssize_t n, const double* v, const double* step, const double* down, const double* up,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = soft_threshold(v[i], step[i] * down[i], step[i] * up[i])


cdef vectorized _project(
    Py_ssize_t n, const double* v, const double* lower, const double* upper, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = clip(v[i], lower[i], upper[i])


@cython.final
cdef class WeightedL1(Kernel):
    """Σ up · max(x, 0) + down · max(−x, 0) + ½ ridge · x²."""

    cdef double* down
    cdef double* up
    cdef double* ridge  # NULL for none

    def __init__(self, Py_ssize_t size, down, up, ridge=None):
        self.size, self.has_prox, self.separable = size, True, True
        self.down = self.filled(down, size)
        self.up = self.down if up is down else self.filled(up, size)
        if ridge is not None and np.any(ridge):
            self.ridge = self.filled(ridge, size)
        elif up is down:
            self.vector, self.vector_size = self.down, size

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, 0, 0, self.down[i], self.up[i], 0)
        return not self.ridge

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            total += max(self.up[i] * x[i], -self.down[i] * x[i])
            if self.ridge:
                total += 0.5 * self.ridge[i] * x[i] * x[i]
        return total

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t i
        _soft_threshold(self.size, v, step, self.down, self.up, out)
        if self.ridge:
            for i in range(self.size):
                out[i] /= 1 + step[i] * self.ridge[i]
        return 0


@cython.final
cdef class BoxSet(Indicator):
    """The indicator of lower ≤ x ≤ upper."""

    cdef double* lower
    cdef double* upper

    def __init__(self, Py_ssize_t size, lower, upper):
        self.size, self.has_prox, self.separable = size, True, True
        self.lower, self.upper = self.filled(lower, size), self.filled(upper, size)

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, self.lower[i], self.upper[i], INFINITY, INFINITY, 0)
        return True

    cdef double value(self, const double* x) except? -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            if not self.lower[i] <= x[i] <= self.upper[i]:
                return INFINITY
        return 0

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        _project(self.size, v, self.lower, self.upper, out)
        return 0


@cython.final
cdef class DiagonalQuadratic(Kernel):
    """Σ ½ curvature · (x − center)² + linear · x."""

    cdef double* curvature
    cdef double* center
    cdef double* linear

    def __init__(self, Py_ssize_t size, curvature, center=0.0, linear=0.0):
        self.size, self.hessian = size, Diagonal(curvature, size)
        self.smooth = self.quadratic = self.has_prox = self.separable = True
        self.curvature, self.center = self.filled(curvature, size), self.filled(center, size)
        self.linear = self.filled(linear, size)
        self.vector, self.vector_size = self.center, size

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0, offset
        cdef Py_ssize_t i
        for i in range(self.size):
            offset = x[i] - self.center[i]
            total += 0.5 * self.curvature[i] * offset * offset + self.linear[i] * x[i]
        return total

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = v[i] + step[i] * (self.curvature[i] * self.center[i] - self.linear[i])
            out[i] /= 1 + step[i] * self.curvature[i]
        return 0

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.curvature[i] * (x[i] - self.center[i]) + self.linear[i]
        return 0

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.curvature[i] * (fabs(x[i]) + fabs(self.center[i])) + fabs(self.linear[i])
        return 0

    cdef int curvatures(self, const double* x, double* out) except -1 nogil:
        blas.copy(self.size, self.curvature, out)
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef bint exact = True
        cdef double least
        cdef Py_ssize_t i
        for i in range(self.size):
            if self.curvature[i] > 0:
                least = self.center[i] - self.linear[i] / self.curvature[i]
                describe(table, i, least, least, INFINITY, INFINITY, 1 / self.curvature[i])
            else:
                describe(table, i, -INFINITY, INFINITY, 0, 0, 0)
                exact &= self.linear[i] == 0
        return exact

    def design(self):
        return Diagonal(1.0, self.size)

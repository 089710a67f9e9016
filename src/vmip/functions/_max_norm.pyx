"""The maximum norm and the ball of its dual. Each prox is a projection of |v| on a simplex."""

cimport cython
from libc.math cimport INFINITY, copysign, fabs

from vmip._kernels.base cimport Kernel, PLQTable, describe
from vmip._kernels.sets cimport Indicator
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip

import numpy as np

from vmip._base.validate import as_number
from vmip._kernels.sets import SimplexSet
from vmip.functions._base import Function, Norms

cdef double SLACK = 1e-9  # of the radius: a projection lands on the ball only to rounding


class MaxNorm(Function):
    """weight · the largest |xᵢ|.

    Parameters
    ----------
    weight : float
        Not negative.

    Examples
    --------
    >>> from vmip.functions import MaxNorm
    >>> MaxNorm(2.0).prox([3.0, -2.0, 0.5])
    array([ 1.5, -1.5,  0.5])
    """

    _vector = "weight"

    def __init__(self, weight=1.0):
        self.weight = as_number(weight, "weight")

    def _as_vector(self, value, size):
        return as_number(value, "weight")

    def _kernel(self, size, scale=1.0):
        return LargestEntry(size, scale * self.weight)

    def _norms(self, size):
        return Norms(slope=self.weight)


class L1Ball(Function):
    """The set Σ |xᵢ| ≤ radius. Use `shift` for another centre.

    Parameters
    ----------
    radius : float
        Not negative.

    Examples
    --------
    >>> from vmip.functions import L1Ball
    >>> L1Ball(2.0).prox([3.0, -2.0, 0.5])
    array([ 1.5, -0.5,  0. ])
    """

    def __init__(self, radius=1.0):
        self.radius = as_number(radius, "radius")

    def _kernel(self, size, scale=1.0):
        return L1BallSet(size, self.radius)


@cython.final
cdef class L1BallSet(Indicator):
    cdef Kernel simplex
    cdef double radius
    cdef double* sizes

    def __init__(self, Py_ssize_t size, double radius):
        self.size, self.radius, self.has_prox, self.separable = size, radius, True, True
        self.simplex, self.sizes = SimplexSet(size, radius), self.zeros(size)

    def ties(self):
        return np.zeros(self.size, np.intc)

    cdef double norm(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            self.sizes[i] = fabs(x[i])
        return blas.total(self.size, self.sizes)

    cdef double value(self, const double* x) except? -1 nogil:
        return 0 if self.norm(x) <= (1 + SLACK) * self.radius else INFINITY

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t i
        if self.norm(v) <= self.radius or self.radius == 0:
            blas.scaled(self.size, self.radius > 0, v, out)
            return 0
        self.simplex.prox(self.sizes, step, out)
        for i in range(self.size):
            out[i] = copysign(out[i], v[i]) + 0.0
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, -self.radius, self.radius, INFINITY, INFINITY, 0)
        return False


@cython.final
cdef class LargestEntry(Kernel):
    cdef L1BallSet dual
    cdef double* slopes
    cdef double* inverses

    def __init__(self, Py_ssize_t size, double weight):
        self.size, self.has_prox, self.separable = size, True, True
        self.dual = L1BallSet(size, weight)
        self.slopes, self.inverses = self.zeros(size), self.zeros(size)

    def ties(self):
        return self.dual.ties()

    cdef double value(self, const double* x) except? -1 nogil:
        return self.dual.radius * blas.largest(self.size, x)

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        """Moreau's identity gives the level at which v is clipped. Clipping keeps ties exact."""
        cdef double level = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            self.slopes[i], self.inverses[i] = v[i] / step[i], 1 / step[i]
        self.dual.prox(self.slopes, self.inverses, out)
        for i in range(self.size):
            if out[i] != self.slopes[i]:
                level = max(level, fabs(v[i] - step[i] * out[i]))
        for i in range(self.size):
            out[i] = clip(v[i], -level, level) + 0.0
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef double slope = self.dual.radius / self.size
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, 0, 0, slope, slope, 0)
        return False

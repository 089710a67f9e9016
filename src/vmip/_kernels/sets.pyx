"""Indicators of sets that couple the entries."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs, sqrt

from vmip._kernels.base cimport PLQTable, describe
from vmip._linalg cimport blas

import numpy as np

# A projection lands on the set only to rounding, and a shift of it adds more.
cdef double SLACK = 1e-9


cdef class Indicator(Kernel):
    cdef double feasible_value(self, const double* x) except? -1 nogil:
        return 0


cdef class Cones(Indicator):
    """Closed convex cones of one kind, on consecutive slices. A subclass gives `project`."""

    def __init__(self, sizes):
        self.sizes, self.count, self.has_prox = np.asarray(sizes), len(sizes), True
        self.starts = self.hold_offsets(np.append(0, np.cumsum(sizes)))
        self.size = self.starts[self.count]
        self.nearest, self.ones = self.zeros(self.sizes.max()), self.filled(1.0, self.sizes.max())

    cdef int project(
        self, Py_ssize_t cone, const double* v, const double* step, double* out
    ) except -1 nogil:
        raise NotImplementedError

    def accepts(self, steps):
        return np.array_equal(steps, steps[self.blocks()])

    def blocks(self):
        return self.ties()

    def ties(self):
        return np.repeat((np.cumsum(self.sizes) - self.sizes).astype(np.intc), self.sizes)

    def mixing(self):
        return np.tile(self.ties(), (2, 1))

    cdef double value(self, const double* x) except? -1 nogil:
        cdef Py_ssize_t cone, n
        for cone in range(self.count):
            n = self.starts[cone + 1] - self.starts[cone]
            self.project(cone, x, self.ones, self.nearest)
            if not blas.distance(n, x, self.nearest) <= SLACK * blas.norm(n, x):
                return INFINITY
            x += n
        return 0

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t cone, start
        for cone in range(self.count):
            start = self.starts[cone]
            self.project(cone, v + start, step + start, out + start)
        return 0


@cython.final
cdef class SimplexSet(Indicator):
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
cdef class BallSet(Indicator):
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

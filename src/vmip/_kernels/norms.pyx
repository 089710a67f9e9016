"""Norms that couple the entries."""

cimport cython
from libc.math cimport INFINITY, sqrt

from vmip._kernels.base cimport Kernel, PLQTable, describe
from vmip._kernels.scalars cimport group_shrinkage
from vmip._linalg cimport blas

import numpy as np


cdef class Norm(Kernel):
    """factor · a norm. A path changes the factor."""

    cdef readonly double factor

    def set_factor(self, double factor):
        self.factor = factor


@cython.final
cdef class GroupNorms(Norm):
    """Σ weight[g] · ‖x[members[starts[g]:starts[g + 1]]]‖, for groups that do not overlap."""

    cdef object layout
    cdef Py_ssize_t count
    cdef Py_ssize_t* starts
    cdef int* members
    cdef double* weights

    def __init__(self, Py_ssize_t size, starts, members, weights):
        self.size, self.count, self.has_prox = size, len(starts) - 1, True
        self.factor = 1
        self.starts, self.members = self.hold_offsets(starts), self.hold_indices(members)
        self.weights, self.layout = self.filled(weights, self.count), (starts, members)

    def accepts(self, steps):
        starts, members = self.layout
        leaders = np.repeat(members[starts[:self.count]], np.diff(starts))
        return np.array_equal(steps[members], steps[leaders])

    def blocks(self):
        starts, members = self.layout
        labels = np.arange(self.size, dtype=np.intc)
        labels[members] = np.repeat(members[starts[:self.count]], np.diff(starts))
        return labels

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef double slope
        cdef Py_ssize_t group, k
        for k in range(self.size):
            describe(table, k, -INFINITY, INFINITY, 0, 0, 0)
        for group in range(self.count):
            slope = self.factor * self.weights[group]
            for k in range(self.starts[group], self.starts[group + 1]):
                describe(table, self.members[k], 0, 0, slope, slope, 0)
        return False

    cdef inline double norm(self, Py_ssize_t group, const double* x) noexcept nogil:
        cdef double square = 0
        cdef Py_ssize_t k
        for k in range(self.starts[group], self.starts[group + 1]):
            square += x[self.members[k]] * x[self.members[k]]
        return sqrt(square)

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t group
        for group in range(self.count):
            total += self.weights[group] * self.norm(group, x)
        return self.factor * total

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef double length, threshold
        cdef Py_ssize_t group, k
        blas.copy(self.size, v, out)
        for group in range(self.count):
            threshold = self.weights[group] * step[self.members[self.starts[group]]]
            threshold, length = self.factor * threshold, self.norm(group, v)
            for k in range(self.starts[group], self.starts[group + 1]):
                out[self.members[k]] *= group_shrinkage(length, threshold)
        return 0

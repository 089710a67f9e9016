"""The sorted L1 norm of Bogdan, van den Berg, Sabatti, Su and Candès, which SLOPE uses."""

cimport cython
from libc.math cimport copysign, fabs
from libc.stdlib cimport qsort

from vmip._kernels.base cimport Kernel, PLQTable, describe
from vmip._linalg cimport blas

import numpy as np

from vmip._base.validate import as_vector, as_weights
from vmip.functions._base import Function, Norms, spread


class SortedL1(Function):
    """Σ weightsᵢ · |x|₍ᵢ₎, where |x|₍₁₎ ≥ |x|₍₂₎ ≥ … are the sorted absolute values.

    Parameters
    ----------
    weights : array_like
        One for each entry. They are not negative, and do not rise.

    Examples
    --------
    >>> from vmip.functions import SortedL1
    >>> SortedL1([3.0, 1.0]).prox([4.0, -5.0])
    array([ 2.5, -2.5])
    """

    _vector = "weight"

    def __init__(self, weights):
        self.weight = self._as_vector(weights, None)

    @property
    def size(self):
        return self.weight.size

    def _as_vector(self, value, size):
        weights = as_weights(as_vector(value, "weights", size), "weights")
        if not weights.size or (np.diff(weights) > 0).any():
            raise ValueError("weights must not be empty, and must not rise; sort them downward")
        return weights

    def _kernel(self, size, scale=1.0):
        return SortedSum(scale * self.weight)

    def _norms(self, size):
        return Norms(slope=spread(self.weight, size))


cdef struct Ranked:
    double size
    Py_ssize_t index


cdef int larger_first(const void* first, const void* second) noexcept nogil:
    cdef double a = (<Ranked*>first).size, b = (<Ranked*>second).size
    return (a < b) - (a > b)


@cython.final
cdef class SortedSum(Kernel):
    cdef double* weights
    cdef Ranked* ranked
    cdef double* means  # of the runs of entries that share one size
    cdef Py_ssize_t* starts

    def __init__(self, weights):
        self.size, self.has_prox = len(weights), True
        self.weights, self.means = self.filled(weights, self.size), self.zeros(self.size)
        self.ranked = <Ranked*>self.allocate(self.size, sizeof(Ranked))
        self.starts = <Py_ssize_t*>self.allocate(self.size + 1, sizeof(Py_ssize_t))

    cdef Py_ssize_t sort(self, const double* x, double least) noexcept nogil:
        """Rank the entries above the least size, and return their count."""
        cdef Py_ssize_t count = 0, i
        for i in range(self.size):
            self.ranked[count] = Ranked(fabs(x[i]), i)
            count += fabs(x[i]) > least
        qsort(self.ranked, count, sizeof(Ranked), larger_first)
        return count

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0 * blas.total(self.size, x)  # a NaN is not ranked
        cdef Py_ssize_t k
        for k in range(self.sort(x, 0)):
            total += self.weights[k] * self.ranked[k].size
        return total

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        """Shrink the sorted sizes, and pool adjacent violators until they fall again."""
        cdef Py_ssize_t count = self.sort(v, step[0] * self.weights[self.size - 1])
        cdef Py_ssize_t runs = 0, start, before, run, k, i
        cdef double mean
        for k in range(count):
            start, mean = k, self.ranked[k].size - step[0] * self.weights[k]
            while runs and self.means[runs - 1] <= mean:
                runs, before = runs - 1, self.starts[runs - 1]
                mean += (self.means[runs] - mean) * (start - before) / (k + 1 - before)
                start = before
            self.means[runs], self.starts[runs], self.starts[runs + 1] = mean, start, k + 1
            runs += 1
        for i in range(self.size):
            out[i] = 0 * fabs(v[i])
        for run in range(runs):
            for k in range(self.starts[run], self.starts[run + 1] if self.means[run] > 0 else 0):
                i = self.ranked[k].index
                out[i] = copysign(self.means[run], v[i])
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef double slope = blas.total(self.size, self.weights) / self.size
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, 0, 0, slope, slope, 0)
        return False

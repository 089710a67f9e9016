"""Units for the variables and the rows, in which a matrix's entries are about 1."""

cimport cython
from libc.math cimport exp2, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from vmip._linalg.workspace cimport Workspace, address

import numpy as np

# An entry this far below the largest of both its row and its column may be a zero with rounding,
# which would drag a geometric mean.
cdef double NEGLIGIBLE = 1e-7
cdef enum:
    GEOMETRIC_SWEEPS = 4
    RUIZ_SWEEPS = 4
    MANY_ENTRIES = 100_000  # from which half of the sweeps must do


cdef inline double rough_log2(double x) noexcept nogil:
    """The bits of a number are its logarithm, to within 0.09."""
    cdef int64_t bits
    x = fabs(x)
    memcpy(&bits, &x, 8)
    return bits / 4503599627370496.0 - 1023


@cython.final
cdef class Balance(Workspace):
    """The roots of Q's diagonal count as one more row of each component.

    A row with one entry can be scaled to suit any column, so it has no say until the end.
    """

    cdef Py_ssize_t m, n, count
    cdef Py_ssize_t* starts
    cdef int* indices
    cdef int* labels
    cdef double* values
    cdef double* roots
    cdef double* columns  # factors, or their logarithms during the geometric sweeps
    cdef double* rows
    cdef double* levels  # the same, for each component's row of roots
    cdef double* sums
    cdef double* counts
    cdef double* tallest  # in each column
    cdef double* widest  # in each row

    def __init__(self, matrix, curvature, labels):
        """`matrix` is in CSR form, and stores no zero."""
        self.m, self.n = matrix.shape
        self.starts = self.hold_offsets(matrix.indptr)
        self.indices = self.hold_indices(matrix.indices)
        self.values, self.roots = self.hold(matrix.data), self.hold(np.sqrt(curvature))
        self.labels, self.count = self.hold_indices(labels), labels[:self.n].max() + 1
        self.columns, self.rows = self.zeros(self.n), self.zeros(self.m)
        self.sums, self.counts = self.zeros(self.n), self.zeros(self.n)
        self.tallest, self.widest = self.zeros(self.n), self.zeros(self.m)
        self.levels = self.zeros(self.count)

    def units(self):
        """Return the unit of each variable, and then of each row."""
        cdef Py_ssize_t fewer = 2 if self.starts[self.m] > MANY_ENTRIES else 1, k, _
        units = np.empty(self.n + self.m)
        cdef double* out = address(units, self.n + self.m)
        with nogil:
            self.find_largest()
            for _ in range(GEOMETRIC_SWEEPS // fewer):
                self.geometric_sweep()
            for k in range(self.n):
                self.columns[k] = exp2(self.columns[k])
            for k in range(self.m):
                self.rows[k] = exp2(self.rows[k])
            for k in range(RUIZ_SWEEPS // fewer):
                self.ruiz_sweep(k == 0)
            self.write(out)
        return units

    cdef void find_largest(self) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double widest, entry
        for i in range(self.m):
            widest = 0
            for k in range(self.starts[i], self.stop(i)):
                entry = fabs(self.values[k])
                widest = max(widest, entry)
                self.tallest[self.indices[k]] = max(self.tallest[self.indices[k]], entry)
            self.widest[i] = widest

    cdef inline bint has_say(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        cdef double largest = min(self.widest[i], self.tallest[self.indices[k]])
        return fabs(self.values[k]) >= NEGLIGIBLE * largest

    cdef void geometric_sweep(self) noexcept nogil:
        """Bring each column's geometric mean to 1, and then each row's: Curtis and Reid's scaling.

        Unlike Ruiz's, its limit does not depend on the units that the data came in.
        """
        cdef Py_ssize_t i, j, k
        cdef double total, count
        for j in range(self.n):
            self.counts[j] = self.roots[j] > 0
            self.sums[j] = rough_log2(self.roots[j]) + self.levels[self.labels[j]]
            self.sums[j] *= self.counts[j]
        for i in range(self.m):
            for k in range(self.starts[i], self.stop(i)):
                if self.has_say(i, k):
                    self.sums[self.indices[k]] += rough_log2(self.values[k]) + self.rows[i]
                    self.counts[self.indices[k]] += 1
        for j in range(self.n):
            self.columns[j] = -self.sums[j] / (self.counts[j] or 1)
        for i in range(self.m):
            total = count = 0
            for k in range(self.starts[i], self.stop(i)):
                if self.has_say(i, k):
                    total += rough_log2(self.values[k]) + self.columns[self.indices[k]]
                    count += 1
            self.rows[i] = -total / (count or 1)
        self.level(True)

    cdef void level(self, bint geometric) noexcept nogil:
        """Bring the mean of each component's roots to 1: that of logarithms, or of squares."""
        cdef Py_ssize_t j, c
        for c in range(self.count):
            self.sums[c] = self.counts[c] = 0
        for j in range(self.n):
            if self.roots[j] > 0:
                self.counts[self.labels[j]] += 1
                self.sums[self.labels[j]] += (
                    rough_log2(self.roots[j]) + self.columns[j] if geometric
                    else (self.roots[j] * self.columns[j]) ** 2
                )
        for c in range(self.count):
            self.sums[c] /= self.counts[c] or 1
            self.levels[c] = -self.sums[c] if geometric else 1 / sqrt(self.sums[c] or 1)

    cdef void ruiz_sweep(self, bint first) noexcept nogil:
        """Bring the largest entry of each row and each column toward 1."""
        cdef Py_ssize_t i, j, k
        cdef double widest, entry
        self.level(False)
        for j in range(self.n):
            self.sums[j] = self.roots[j] * self.columns[j] * self.levels[self.labels[j]]
        for i in range(self.m):
            widest = 0
            for k in range(self.starts[i], self.stop(i)):
                widest = max(widest, fabs(self.values[k]) * self.columns[self.indices[k]])
            self.rows[i] = 1 / (widest or 1) if first else sqrt(self.rows[i] / (widest or 1))
            for k in range(self.starts[i], self.stop(i)):
                entry = fabs(self.values[k]) * self.rows[i] * self.columns[self.indices[k]]
                self.sums[self.indices[k]] = max(self.sums[self.indices[k]], entry)
        for j in range(self.n):
            self.columns[j] /= sqrt(self.sums[j] or 1)

    cdef inline Py_ssize_t stop(self, Py_ssize_t i) noexcept nogil:
        return self.starts[i + 1] if self.starts[i + 1] - self.starts[i] > 1 else self.starts[i]

    cdef void write(self, double* out) noexcept nogil:
        cdef Py_ssize_t i, k
        memcpy(out, self.columns, self.n * sizeof(double))
        for i in range(self.m):
            k = self.starts[i]
            out[self.n + i] = (
                fabs(self.values[k]) * self.columns[self.indices[k]]
                if self.starts[i + 1] == k + 1 else 1 / self.rows[i]
            )

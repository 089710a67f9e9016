"""Units for the variables and the rows, in which a matrix's entries are about 1."""

cimport cython
from libc.math cimport exp2, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from vmip._linalg.workspace cimport Workspace, to_array
from vmip._operators.rows cimport Row, Rows

# An entry this far below the largest of both its row and its column may be a zero with rounding,
# which would drag a geometric mean.
cdef double NEGLIGIBLE = 1e-7
cdef enum:
    SWEEPS = 4  # of each kind; the units need be right only to a small factor
    MANY_ENTRIES = 100_000  # from which half of the sweeps must do


cdef inline double rough_log2(double x) noexcept nogil:
    """The bits of a number are its logarithm, to within 0.09."""
    cdef int64_t bits
    x = fabs(x)
    memcpy(&bits, &x, 8)
    return bits / 4503599627370496.0 - 1023


cdef inline int voting_length(Row row) noexcept nogil:
    """A row with one entry can be scaled to suit any column, so it is left out until the end."""
    return row.length if row.length > 1 else 0


@cython.final
cdef class Equilibration(Workspace):
    """The square roots of the Hessian's diagonal count as one more row of each component."""

    cdef Rows matrix
    cdef Py_ssize_t m, n, count
    cdef int* labels
    cdef double* roots
    cdef double* columns  # factors, or their logarithms during the geometric sweeps
    cdef double* rows
    cdef double* levels  # the same, for each component's row of roots
    cdef double* sums
    cdef double* counts
    cdef double* tallest  # the least entry of each column that is not negligible
    cdef double* widest  # and of each row

    def __init__(self, Rows matrix, curvature, labels):
        cdef Py_ssize_t j
        self.matrix, self.m, self.n = matrix, matrix.rows, matrix.columns
        self.roots, self.labels = self.filled(curvature, self.n), self.hold_indices(labels)
        for j in range(self.n):
            self.roots[j], self.count = sqrt(self.roots[j]), max(self.count, self.labels[j] + 1)
        self.columns, self.rows = self.zeros(self.n), self.zeros(self.m)
        self.sums, self.counts = self.zeros(self.n), self.zeros(self.n)
        self.tallest, self.widest = self.zeros(self.n), self.zeros(self.m)
        self.levels = self.zeros(self.count)

    def units(self):
        """Return the unit of each variable, and then of each row."""
        # Where most rows are full, the scaling spreads through the matrix at once.
        cdef bint quick = self.matrix.nonzeros > MANY_ENTRIES or 2 * self.matrix.full_rows > self.m
        cdef Py_ssize_t sweeps = SWEEPS // (2 if quick else 1), k, _
        cdef double* out = self.zeros(self.n + self.m)
        cdef Row row
        if self.matrix.nonzeros == self.matrix.rows - self.matrix.empty_rows:
            sweeps = 1  # no row has a vote, and the diagonal alone decides
        with nogil:
            self.find_largest()
            for _ in range(sweeps):
                self.geometric_sweep()
            for k in range(self.n):
                self.columns[k] = exp2(self.columns[k])
            for k in range(sweeps):
                self.ruiz_sweep(k == 0)
            memcpy(out, self.columns, self.n * sizeof(double))
            for k in range(self.m):
                row, out[self.n + k] = self.matrix.lines[k], 1 / self.rows[k]
                if row.length == 1:
                    out[self.n + k] = fabs(row.values[0]) * self.columns[row.columns[0]]
        return to_array(out, self.n + self.m)

    cdef void find_largest(self) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double widest, entry
        cdef Row row
        for i in range(self.m):
            row, widest = self.matrix.lines[i], 0
            for k in range(voting_length(row)):
                entry = NEGLIGIBLE * fabs(row.values[k])
                widest = max(widest, entry)
                self.tallest[row.columns[k]] = max(self.tallest[row.columns[k]], entry)
            self.widest[i] = widest

    cdef void geometric_sweep(self) noexcept nogil:
        """Bring each column's geometric mean to 1, and then each row's: Curtis and Reid's scaling.

        Unlike Ruiz's, its limit does not depend on the units that the data came in.
        """
        cdef Py_ssize_t i, j, k
        cdef double total, count
        cdef Row row
        for j in range(self.n):
            self.counts[j] = self.roots[j] > 0
            self.sums[j] = rough_log2(self.roots[j]) + self.levels[self.labels[j]]
            self.sums[j] *= self.counts[j]
        for i in range(self.m):
            row = self.matrix.lines[i]
            for k in range(voting_length(row)):
                j = row.columns[k]
                if fabs(row.values[k]) > min(self.widest[i], self.tallest[j]):
                    self.sums[j] += rough_log2(row.values[k]) + self.rows[i]
                    self.counts[j] += 1
        for j in range(self.n):
            self.columns[j] = -self.sums[j] / (self.counts[j] or 1)
        for i in range(self.m):
            row, total, count = self.matrix.lines[i], 0, 0
            for k in range(voting_length(row)):
                j = row.columns[k]
                if fabs(row.values[k]) > min(self.widest[i], self.tallest[j]):
                    total, count = total + (rough_log2(row.values[k]) + self.columns[j]), count + 1
            self.rows[i] = -total / count if count else 0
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
        """Bring the largest entry of each row and each column toward 1: Ruiz's scaling."""
        cdef Py_ssize_t i, j, k
        cdef double widest, entry
        cdef Row row
        self.level(False)
        for j in range(self.n):
            self.sums[j] = self.roots[j] * self.columns[j] * self.levels[self.labels[j]]
        for i in range(self.m):
            row, widest = self.matrix.lines[i], 0
            if row.length < 2:
                self.rows[i] = 1
                continue
            for k in range(row.length):
                widest = max(widest, fabs(row.values[k]) * self.columns[row.columns[k]])
            self.rows[i] = 1 / (widest or 1) if first else sqrt(self.rows[i] / (widest or 1))
            for k in range(row.length):
                entry = fabs(row.values[k]) * self.rows[i] * self.columns[row.columns[k]]
                self.sums[row.columns[k]] = max(self.sums[row.columns[k]], entry)
        for j in range(self.n):
            self.columns[j] /= sqrt(self.sums[j] or 1)

"""Make zeros, ties and bounds exact, where a row of A is one variable or a difference of two."""

cimport cython
from libc.math cimport INFINITY

from vmip._linalg cimport blas


@cython.final
cdef class Snap(Workspace):
    def __init__(self, Pieces pieces, Py_ssize_t first, Py_ssize_t size, singles, pairs):
        """`singles` is (rows, columns, entries), and `pairs` is (rows, their two columns each).

        The rows before `first` belong to a norm, and the others to `pieces`.
        """
        self.pieces, self.first, self.size = pieces, first, size
        self.singles, self.pairs = len(singles[0]), len(pairs[0])
        self.single_rows = self.hold_indices(singles[0])
        self.single_columns = self.hold_indices(singles[1])
        self.single_entries = self.filled(singles[2], self.singles)
        self.pair_rows, self.pair_columns = self.hold_indices(pairs[0]), self.hold_indices(pairs[1])
        self.parents, self.counts = <int*>self.allocate(size, sizeof(int)), self.zeros(size)

    cdef void clip(self, double* y) noexcept nogil:
        cdef Py_ssize_t row, j, k
        cdef double entry
        for k in range(self.singles):
            row, j = self.single_rows[k] - self.first, self.single_columns[k]
            entry = self.single_entries[k]
            if row < 0 or self.pieces.softness[row] > 0:
                continue
            if entry * y[j] < self.pieces.lower[row] and self.pieces.down[row] == INFINITY:
                y[j] = self.pieces.lower[row] / entry + 0.0
            elif entry * y[j] > self.pieces.upper[row] and self.pieces.up[row] == INFINITY:
                y[j] = self.pieces.upper[row] / entry + 0.0

    cdef inline bint is_tight(self, Py_ssize_t row, const double* x) noexcept nogil:
        if row < self.first:
            return x[row] == 0
        return x[row] == self.pieces.lower[row - self.first] or (
            x[row] == self.pieces.upper[row - self.first]
        )

    cdef inline int root(self, int j) noexcept nogil:
        while self.parents[j] != j:
            self.parents[j] = self.parents[self.parents[j]]
            j = self.parents[j]
        return j

    cdef void tighten(self, const double* x, double* y) noexcept nogil:
        """Where x, which is near Ay, lies on a kink or a bound, put Ay there too."""
        cdef Py_ssize_t j, k
        cdef int root
        blas.fill(self.size, 1, self.counts)
        for j in range(self.size):
            self.parents[j] = j
        for k in range(self.pairs):
            if x[self.pair_rows[k]] == 0 and self.is_tight(self.pair_rows[k], x):
                root = self.root(self.pair_columns[2 * k])
                self.parents[self.root(self.pair_columns[2 * k + 1])] = root
        for j in range(self.size):  # each set of tied variables takes its mean
            root = self.root(j)
            if root != j:
                self.counts[root] += 1
                y[root] += (y[j] - y[root]) / self.counts[root]
        for k in range(self.singles):
            if self.is_tight(self.single_rows[k], x):
                y[self.root(self.single_columns[k])] = (
                    x[self.single_rows[k]] / self.single_entries[k] + 0.0
                )
        for j in range(self.size):
            y[j] = y[self.root(j)]

"""Make zeros, ties and bounds exact, where a row of K is one variable or a difference of two."""

cimport cython
from libc.math cimport INFINITY

from vmip._linalg cimport blas
from vmip._linalg.forest cimport find_root
from vmip._operators.rows cimport Row, Rows

cdef double HARMLESS = 0.1  # of the largest size in the component


cdef inline bint is_tight(PLQ f, Py_ssize_t row, const double* z) noexcept nogil:
    return f.smoothing[row] == 0 and (z[row] == f.lower[row] or z[row] == f.upper[row])


@cython.final
cdef class SingletonPolish(Workspace):
    def __init__(self, Py_ssize_t size, Rows rows, singles):
        """`singles` is (rows, columns, entries), or None. It stands in for `rows` if that is None.

        It also asks for the variables that a prox gives, where f is known by nothing else.
        """
        self.size, self.copies = size, singles is not None
        self.parents, self.counts = <int*>self.allocate(size, sizeof(int)), self.zeros(size)
        if rows is not None:
            _read(self, rows)
            return
        self.singles, self.single_rows = len(singles[0]), self.hold_indices(singles[0])
        self.single_columns = self.hold_indices(singles[1])
        self.single_entries = self.filled(singles[2], self.singles)

    cdef void clip(self, PLQ f, double* y) noexcept nogil:
        """Bring each variable inside its bounds."""
        cdef Py_ssize_t row, j, k
        cdef double entry
        for k in range(self.singles):
            row, j, entry = self.single_rows[k], self.single_columns[k], self.single_entries[k]
            if f.smoothing[row] > 0:
                continue
            if entry * y[j] < f.lower[row] and f.down[row] == INFINITY:
                y[j] = f.lower[row] / entry + 0.0
            elif entry * y[j] > f.upper[row] and f.up[row] == INFINITY:
                y[j] = f.upper[row] / entry + 0.0

    cdef void copy(self, const double* z, double* y) noexcept nogil:
        """Take each variable from the last row that holds it alone."""
        cdef Py_ssize_t k
        for k in range(self.singles if self.copies else 0):
            y[self.single_columns[k]] = z[self.single_rows[k]] / self.single_entries[k] + 0.0

    cdef void relax(
        self, PLQ f, const double* z, const double* floors, double* sizes
    ) noexcept nogil:
        """A residual that `tighten` will remove need only be small enough to do no harm then."""
        cdef Py_ssize_t row, k
        for k in range(self.singles + self.pairs):
            row = self.single_rows[k] if k < self.singles else self.pair_rows[k - self.singles]
            if is_tight(f, row, z):
                sizes[row] = max(sizes[row], HARMLESS * floors[row])

    cdef void tighten(self, PLQ f, const double* z, double* y) noexcept nogil:
        """Where z, which is near Ky, lies on a kink or a bound, put Ky there too."""
        cdef Py_ssize_t j, k
        cdef int root
        blas.fill(self.size, 1, self.counts)
        for j in range(self.size):
            self.parents[j] = j
        for k in range(self.pairs):
            if z[self.pair_rows[k]] == 0 and is_tight(f, self.pair_rows[k], z):
                root = find_root(self.parents, self.pair_columns[2 * k])
                self.parents[find_root(self.parents, self.pair_columns[2 * k + 1])] = root
        for j in range(self.size):  # each set of tied variables takes its mean
            root = find_root(self.parents, j)
            if root != j:
                self.counts[root] += 1
                y[root] += (y[j] - y[root]) / self.counts[root]
        for k in range(self.singles):
            if is_tight(f, self.single_rows[k], z):
                y[find_root(self.parents, self.single_columns[k])] = (
                    z[self.single_rows[k]] / self.single_entries[k] + 0.0
                )
        for j in range(self.size):
            y[j] = y[find_root(self.parents, j)]


cdef int _read(SingletonPolish own, Rows rows) except -1:
    cdef Py_ssize_t singles = 0, pairs = 0, i
    cdef Row row
    for i in range(rows.rows):
        singles, pairs = singles + (rows.lengths[i] == 1), pairs + (rows.lengths[i] == 2)
    own.single_rows = <int*>own.allocate(2 * singles + 3 * pairs, sizeof(int))
    own.single_columns, own.single_entries = own.single_rows + singles, own.zeros(singles)
    own.pair_rows = own.single_columns + singles
    own.pair_columns = own.pair_rows + pairs
    for i in range(rows.rows):
        row = rows.lines[i]
        if row.length == 1:
            own.single_rows[own.singles], own.single_entries[own.singles] = i, row.values[0]
            own.single_columns[own.singles] = row.columns[0]
            own.singles += 1
        elif row.length == 2 and row.values[0] == -row.values[1]:
            own.pair_rows[own.pairs], own.pair_columns[2 * own.pairs] = i, row.columns[0]
            own.pair_columns[2 * own.pairs + 1] = row.columns[1]
            own.pairs += 1
    return 0

"""An explicit matrix row by row, for the work that needs its entries and not just its products."""

cimport cython

from vmip._operators.base cimport Operator

import numpy as np
from scipy import sparse

from vmip._linalg.entries import Entries, entries_of

cdef double FULL_SHARE = 0.25  # of nonzeros, from which BLAS repays the zeros of a row
cdef enum:
    LONGEST_SHORT = 4  # nonzeros: bounds and differences stay short, however few the columns


@cython.final
cdef class Rows(Workspace):
    """Full rows are kept dense, and short ones compressed, whatever form they came in."""

    def __init__(self, source):
        """`source` is a matrix, or an explicit operator."""
        parts = source.parts() if isinstance(source, Operator) else [(source, 0, 0)]
        self.count, self.size = source.shape
        self.rows = <Row*>self.allocate(self.count, sizeof(Row))
        self.visit_all(parts)
        self.lay_out()
        self.filling = True
        self.visit_all(parts)

    cdef int visit_all(self, list parts) except -1:
        cdef const double[:, :] dense
        cdef const double[:] values
        cdef const int[:] rows, columns
        cdef Py_ssize_t top, left, i, j
        for part, top, left in parts:
            if isinstance(part, np.ndarray):
                dense = part
                for i in range(dense.shape[0]):
                    for j in range(dense.shape[1]):
                        self.visit(top + i, left + j, dense[i, j])
                continue
            values, i_of, j_of, _ = entries_of(part)
            rows, columns = np.asarray(i_of, np.intc), np.asarray(j_of, np.intc)
            for i in range(values.shape[0]):
                self.visit(top + rows[i], left + columns[i], values[i])
        return 0

    cdef inline void visit(self, Py_ssize_t i, int j, double value) noexcept nogil:
        """Count an entry, or on the second pass store it."""
        cdef Row* row = self.rows + i
        cdef int place = row.length
        if row.full:
            row.values[j] = value
        elif value != 0:
            row.length += 1
            while self.filling and place and row.columns[place - 1] > j:
                row.values[place] = row.values[place - 1]
                row.columns[place] = row.columns[place - 1]
                place -= 1
            if self.filling:
                row.values[place], row.columns[place] = value, j

    cdef int lay_out(self) except -1:
        cdef Py_ssize_t full_rows = 0, short_entries = 0, i
        cdef Row* row
        self.counts = np.empty(self.count, np.intc)
        cdef int* counts = self.hold_indices(self.counts)
        for i in range(self.count):
            row = self.rows + i
            counts[i] = row.length
            row.full = row.length > max(FULL_SHARE * self.size, LONGEST_SHORT)
            self.nonzeros += row.length
            full_rows += row.full
            short_entries += 0 if row.full else row.length
        self.full = np.zeros((full_rows, self.size))
        cdef double* dense = self.hold(self.full)
        cdef double* values = self.zeros(short_entries)
        cdef int* columns = <int*>self.allocate(short_entries, sizeof(int))
        cdef int* every = self.hold_indices(np.arange(self.size if full_rows else 0, dtype=np.intc))
        for i in range(self.count):
            if self.rows[i].full:
                self.rows[i], dense = Row(dense, every, self.size, True), dense + self.size
            else:
                self.rows[i] = Row(values, columns, 0, False)
                values, columns = values + counts[i], columns + counts[i]
        return 0

    @property
    def is_full(self):
        return self.counts > max(FULL_SHARE * self.size, LONGEST_SHORT)

    @property
    def width(self):
        """The most columns that lie between two entries of a short row."""
        cdef int widest = 0
        cdef Row row
        for row in self.rows[:self.count]:
            if row.length and not row.full:
                widest = max(widest, row.columns[row.length - 1] - row.columns[0])
        return widest

    def selected(self, kept):
        """Return the nonzeros of the rows that a mask keeps."""
        cdef const Py_ssize_t[::1] chosen = np.flatnonzero(kept)
        cdef Py_ssize_t stored = 0, i, k
        cdef Row row
        owners = np.repeat(np.arange(len(chosen), dtype=np.intc), self.counts[kept])
        data, indices = np.empty(len(owners)), np.empty(len(owners), np.intc)
        cdef double[::1] values = data
        cdef int[::1] columns = indices
        for i in range(len(chosen)):
            row = self.rows[chosen[i]]
            for k in range(row.length):
                if row.values[k] != 0:
                    values[stored], columns[stored] = row.values[k], row.columns[k]
                    stored += 1
        return Entries(data, owners, indices, (len(chosen), self.size))

    def compressed(self, kept):
        """Return the matrix in CSR form, with the rows that a mask does not keep left empty."""
        entries, starts = self.selected(kept), np.append(0, np.cumsum(self.counts * kept))
        return sparse.csr_array((entries.data, entries.col, starts), (self.count, self.size))

    @property
    def matrix(self):
        return self.compressed(self.counts > 0)

    @property
    def singles(self):
        """The rows with one entry, with its column and its value."""
        entries = self.selected(self.counts == 1)
        return np.flatnonzero(self.counts == 1), entries.col, entries.data

    def differences(self):
        """Return the rows that are a multiple of y[i] − y[j], and each one's i and j."""
        entries = self.selected(self.counts == 2)
        opposite = entries.data[::2] == -entries.data[1::2]
        return np.flatnonzero(self.counts == 2)[opposite], entries.col[np.repeat(opposite, 2)]

"""An explicit matrix row by row, for the work that needs its entries and not just its products."""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs

from vmip._linalg cimport blas, costs
from vmip._linalg.simd cimport vectorized
from vmip._linalg.workspace cimport address

import numpy as np
from scipy import sparse

from vmip._linalg.entries import Entries, entries_of
from vmip._operators.matrices import Dense

cnp.import_array()

cdef double FULL_SHARE = 0.25  # of nonzeros, from which BLAS repays the zeros of a row
cdef enum:
    LONGEST_SHORT = 4  # nonzeros: bounds and differences stay short, however few the columns
    FEW_WEIGHTS = 3  # BLAS takes so many rows in the time of one that is added alone

cdef enum Term:
    PRODUCT, MAGNITUDE, SQUARE


cdef inline double term(Term kind, double entry, double x) noexcept nogil:
    return entry * x if kind == PRODUCT else fabs(entry * x * (entry if kind == SQUARE else 1))


cdef inline void _dot_short(Rows K, Term kind, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double total
    cdef const Row* lines = K.lines
    cdef Row row
    for i in range(K.rows):
        row, total = lines[i], 0
        if row.length == 1:  # most rows are bounds
            out[i] = term(kind, row.values[0], x[row.columns[0]])
            continue
        for k in range(0 if row.full else row.length):
            total += term(kind, row.values[k], x[row.columns[k]])
        out[i] = total


cdef inline void _add_short(Rows K, Term kind, const double* y, double* out) noexcept nogil:
    """Add to what the block has put in `out`, if there is one."""
    cdef Py_ssize_t i, k
    cdef double weight
    cdef Row row
    blas.fill(0 if K.full_rows else K.columns, 0, out)
    for i in range(K.rows):
        if y[i] == 0:
            continue
        row, weight = K.lines[i], y[i]
        for k in range(0 if row.full else row.length):
            out[row.columns[k]] += term(kind, row.values[k], weight)


cdef vectorized _count(Py_ssize_t n, const double* line, int* count) noexcept nogil:
    cdef Py_ssize_t total = 0, j
    for j in range(n):
        total += line[j] != 0
    count[0] += total


@cython.final
cdef class Rows(Operator):
    """Full rows are kept dense, and short ones compressed, whatever form they came in."""

    def __init__(self, source):
        """`source` is a matrix, or an explicit operator."""
        parts = source.parts() if isinstance(source, Operator) else [(source, 0, 0)]
        self.rows, self.columns = source.shape
        self.lines = <Row*>self.allocate(self.rows, sizeof(Row))
        parts = [
            (part if isinstance(part, cnp.ndarray) else entries_of(part), top, left)
            for part, top, left in parts
        ]
        self.visit_all(parts)
        self.lay_out()
        self.filling = True
        self.visit_all(parts)

    cdef int visit_all(self, list parts) except -1:
        """Count the entries, or on the second pass store them."""
        cdef const double* values
        cdef const int[:] rows, columns
        cdef Py_ssize_t top, left, height, width, i, j
        for part, top, left in parts:
            if not isinstance(part, cnp.ndarray):
                data = np.ascontiguousarray(part.data, float)
                rows, columns = np.asarray(part.row, np.intc), np.asarray(part.col, np.intc)
                values = address(data, len(rows))
                for i in range(len(rows)):
                    self.visit(self.lines + top + rows[i], left + columns[i], values[i])
                continue
            height, width = cnp.PyArray_DIM(part, 0), cnp.PyArray_DIM(part, 1)
            values = address(part, height * width)
            if cnp.PyArray_IS_C_CONTIGUOUS(part):
                for i in range(height):
                    self.visit_line(self.lines + top + i, left, width, values + i * width)
                continue
            for j in range(width):
                for i in range(height):
                    self.visit(self.lines + top + i, left + j, values[i + j * height])
        return 0

    cdef inline void visit_line(
        self, Row* row, int left, Py_ssize_t n, const double* line
    ) noexcept nogil:
        cdef Py_ssize_t j
        if not self.filling:
            _count(n, line, &row.length)
        elif row.full:
            blas.copy(n, line, row.values + left)
        else:
            for j in range(n if self.lengths[row - self.lines] else 0):
                if line[j] != 0:
                    self.visit(row, left + j, line[j])
                    if row.length == self.lengths[row - self.lines]:
                        break

    cdef inline void visit(self, Row* row, int j, double value) noexcept nogil:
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
        cdef Py_ssize_t n = self.columns, short_entries = 0, count = 0, i
        cdef double* dense = NULL
        cdef Row* row
        self.lengths = <int*>self.allocate(self.rows, sizeof(int))
        for i in range(self.rows):
            row = self.lines + i
            self.lengths[i], row.full = row.length, row.length > max(FULL_SHARE * n, LONGEST_SHORT)
            self.nonzeros += row.length
            self.full_rows += row.full
            self.empty_rows += row.length == 0
            short_entries += 0 if row.full else row.length
        self.cost = self.full_rows * n + costs.sparse(short_entries) + self.rows + n
        cdef double* values = self.zeros(short_entries)
        cdef int* columns = <int*>self.allocate(short_entries, sizeof(int))
        cdef int* every = NULL
        if self.full_rows:
            full = np.zeros((self.full_rows, n))
            self.block, dense = Dense(full), address(full, self.full_rows * n)
            self.scratch = self.zeros(self.full_rows)
            every = <int*>self.allocate(n + self.full_rows, sizeof(int))
            self.places = every + n
            for i in range(n):
                every[i] = i
        for i in range(self.rows):
            if self.lines[i].full:
                self.lines[i], self.places[count] = Row(dense + count * n, every, n, True), i
                count += 1
            else:
                self.lines[i] = Row(values, columns, 0, False)
                values, columns = values + self.lengths[i], columns + self.lengths[i]
        return 0

    cdef inline Py_ssize_t gather(self, const double* y) noexcept nogil:
        """Take the full rows' entries of y, and count the nonzeros."""
        cdef Py_ssize_t count = 0, k
        for k in range(self.full_rows):
            self.scratch[k] = y[self.places[k]]
            count += self.scratch[k] != 0
        return count

    cdef inline void scatter(self, double* out) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.full_rows):
            out[self.places[k]] = self.scratch[k]

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        self.products += 1
        _dot_short(self, PRODUCT, x, out)
        if self.full_rows:
            self.block.apply(x, self.scratch)
            self.scatter(out)
        return 0

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        cdef Py_ssize_t k
        self.products += 1
        if self.full_rows and FEW_WEIGHTS * self.gather(y) > self.full_rows:
            self.block.adjoint(self.scratch, out)
        elif self.full_rows:  # few rows are active
            blas.fill(self.columns, 0, out)
            for k in range(self.full_rows):
                if self.scratch[k] != 0:
                    blas.axpy(self.columns, self.scratch[k], self.lines[self.places[k]].values, out)
        _add_short(self, PRODUCT, y, out)
        return 0

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        if transpose:
            if self.full_rows:
                self.gather(x)
                self.block.magnitudes(True, self.scratch, out)
            _add_short(self, MAGNITUDE, x, out)
            return 0
        _dot_short(self, MAGNITUDE, x, out)
        if self.full_rows:
            self.block.magnitudes(False, x, self.scratch)
            self.scatter(out)
        return 0

    cdef int gram_diagonal(self, const double* weights, double* out) except -1 nogil:
        if self.full_rows:
            self.gather(weights)
            self.block.gram_diagonal(self.scratch, out)
        _add_short(self, SQUARE, weights, out)
        return 0

    @property
    def explicit(self):
        return True

    def has_diagonal_gram(self):
        return self.nonzeros == self.rows - self.empty_rows

    @property
    def counts(self):
        """The nonzeros of each row."""
        cdef cnp.npy_intp size = self.rows
        return cnp.PyArray_SimpleNewFromData(1, &size, cnp.NPY_INT, self.lengths).copy()

    @property
    def full(self):
        """The full rows, as one array."""
        return self.block.matrix() if self.full_rows else np.zeros((0, self.columns))

    @property
    def is_full(self):
        return self.counts > max(FULL_SHARE * self.columns, LONGEST_SHORT)

    @property
    def width(self):
        """The most columns that lie between two entries of a short row."""
        cdef int widest = 0
        cdef Row row
        for row in self.lines[:self.rows]:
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
            row = self.lines[chosen[i]]
            for k in range(row.length):
                if row.values[k] != 0:
                    values[stored], columns[stored] = row.values[k], row.columns[k]
                    stored += 1
        return Entries(data, owners, indices, (len(chosen), self.columns))

    def compressed(self, kept):
        """Return the matrix in CSR form, with the rows that a mask does not keep left empty."""
        entries, starts = self.selected(kept), np.append(0, np.cumsum(self.counts * kept))
        return sparse.csr_array((entries.data, entries.col, starts), self.shape)

    def matrix(self):
        return self.compressed(self.counts > 0)

    @property
    def singles(self):
        """The rows with one entry, with its column and its value."""
        entries = self.selected(self.counts == 1)
        return np.flatnonzero(self.counts == 1), entries.col, entries.data

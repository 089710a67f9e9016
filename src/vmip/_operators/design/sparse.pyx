"""A sparse X, by columns. Its means are taken off the products, so that it stays sparse.

That is accurate unless a mean is far above the spread, which takes a column without zeros.
Such columns are shifted first.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcmp, memcpy, memset

from vmip._linalg cimport blas, costs

from vmip._linalg.centring import centre_full_columns
from vmip._operators.matrices import Sparse

cdef double COLUMN_COST = 20  # of the loop over one column, whose length is hard to predict
cdef double LISTING_PASSES = 4  # over the entries, to store them by rows and find their sums
cdef double GRAM_ENTRY_COST = 8  # to centre and mirror an entry of the Gram matrix
cdef double WHOLE_ENTRY_COST = 30  # the same, with the sweeps that then run over all of it
cdef double FIRST_CROWDING = 1.5  # until a working set shows the true value
cdef enum:
    SMALL_GRAM = 2500  # columns whose Gram matrix is worth its memory whatever X takes


@cython.final
cdef class SparseDesign(Design):
    def __init__(self, X, weights, bint centred):
        X, offsets = centre_full_columns(X, weights) if centred else (X, 0.0)
        super().__init__(X, Sparse(X), weights, centred)
        self.starts, self.rows = self.hold_offsets(X.indptr), self.hold_indices(X.indices)
        self.values, self.offsets, self.crowding = self.hold(X.data), offsets, FIRST_CROWDING
        self.gram_limit = min(max(SMALL_GRAM, int(sqrt(4 * X.nnz))), max(3 * self.samples, 512))
        self.row_starts = <Py_ssize_t*>self.allocate(self.samples + 2, sizeof(Py_ssize_t))
        self.listed_columns = <int*>self.allocate(self.features, sizeof(int))

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        cdef double mean, square, product, entry
        cdef Py_ssize_t i, j, k
        for j in range(self.features):
            mean = square = product = 0
            for k in range(self.starts[j], self.starts[j + 1]):
                i, entry = self.rows[k], self.values[k]
                mean += self.weights[i] * entry
                square += self.weights[i] * entry * entry
                product += r[i] * entry
            mean *= self.centred
            self.means[j], out[j] = mean, product
            self.norms[j] = sqrt(0 if square < mean * mean else square - mean * mean)
        return 0

    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t task, j
        for task in range(tasks):
            for j in range(self.features):
                out[task * self.features + j] = column_dot(self, j, r + task * self.samples)
            self.centre(r + task * self.samples, out + task * self.features)
        return 0

    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil:
        cdef double total = blas.total(self.samples, r)
        cdef Py_ssize_t k
        for k in range(count):
            out[k] = column_dot(self, columns[k], r) - total * self.means[columns[k]]
        return 0

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        cdef double offset = 0
        cdef Py_ssize_t k
        for k in range(count):
            offset += w[k] * self.means[columns[k]]
        blas.fill(self.samples, -offset, out)
        for k in range(count):
            if w[k] != 0:
                add_column(self, columns[k], w[k], out)
        return 0

    cdef Py_ssize_t entries(self, Py_ssize_t count, const int* columns) noexcept nogil:
        cdef Py_ssize_t total = 0, k
        for k in range(count):
            total += self.starts[columns[k] + 1] - self.starts[columns[k]]
        return total

    cdef int list_rows(self, Py_ssize_t count, const int* columns) except -1 nogil:
        """Store the columns by rows, unless they are the ones that are stored already."""
        cdef Py_ssize_t entries = self.entries(count, columns), slot, place, i, k
        cdef Py_ssize_t* ends = self.row_starts + 1
        cdef double square = 0
        if count == self.listed and not memcmp(columns, self.listed_columns, count * sizeof(int)):
            return 0
        if entries > self.room:
            with gil:
                self.row_slots = <int*>self.grown(self.row_slots, 0, entries * sizeof(int))
                self.row_values = <double*>self.grown(self.row_values, 0, entries * sizeof(double))
            self.room = entries
        memset(self.row_starts, 0, (self.samples + 2) * sizeof(Py_ssize_t))
        for slot in range(count):
            for k in range(self.starts[columns[slot]], self.starts[columns[slot] + 1]):
                ends[self.rows[k] + 1] += 1
        for i in range(self.samples):
            square += <double>ends[i + 1] * ends[i + 1]
            ends[i + 1] += ends[i]
        for slot in range(count):
            for k in range(self.starts[columns[slot]], self.starts[columns[slot] + 1]):
                place = ends[self.rows[k]]
                ends[self.rows[k]] += 1
                self.row_slots[place], self.row_values[place] = slot, self.values[k]
        memcpy(self.listed_columns, columns, count * sizeof(int))
        self.listed, self.crowding = count, square * self.samples / max(<double>entries ** 2, 1)
        return 0

    cdef int gram(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns, const double* weights,
        double* out, Py_ssize_t lead,
    ) except -1 nogil:
        cdef double total = blas.total(self.samples, weights), entry, mean
        cdef double* sums = self.spread
        cdef double* line
        cdef Py_ssize_t slot, other, i, k, place
        self.list_rows(count, columns)
        for slot in range(count):
            sums[slot] = column_dot(self, columns[slot], weights)
        # Each new column is summed up in the upper triangle, where it is contiguous.
        for slot in range(old, count):
            line, mean = out + slot * lead, self.means[columns[slot]]
            for other in range(slot + 1):
                line[other] = (total * mean - sums[slot]) * self.means[columns[other]]
                line[other] -= mean * sums[other]
            for k in range(self.starts[columns[slot]], self.starts[columns[slot] + 1]):
                i = self.rows[k]
                entry, place = weights[i] * self.values[k], self.row_starts[i]
                while self.row_slots[place] != slot:
                    line[self.row_slots[place]] += entry * self.row_values[place]
                    place += 1
                line[slot] += entry * self.values[k]
        blas.mirror(old, count, out, lead, 1)
        return 0

    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil:
        return costs.sparse(self.entries(count, columns)) + COLUMN_COST * count + self.samples

    cdef double gram_cost(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns
    ) noexcept nogil:
        return self.pairs_cost(self.entries(old, columns), self.entries(count, columns)) + (
            GRAM_ENTRY_COST * (count - old) * count
        )

    cdef double whole_gram_cost(self) noexcept nogil:
        cdef double p = self.features
        return self.pairs_cost(0, self.starts[self.features]) + WHOLE_ENTRY_COST * p * p

    cdef double pairs_cost(self, double before, double entries) noexcept nogil:
        """Of the products within each row, when the entries grow to so many."""
        cdef double pairs = self.crowding * (entries * entries - before * before) / self.samples / 2
        return costs.sparse(LISTING_PASSES * entries + pairs)

"""A sparse X, by columns. Its means are taken off the products, so that it stays sparse.

That is accurate unless a mean is far above the spread, which takes a column without zeros.
Such columns are shifted first.
"""

from libc.math cimport sqrt
from libc.string cimport memcmp, memcpy
from numpy cimport NPY_DOUBLE, NPY_FLOAT

from vmip._linalg cimport blas, costs, threads
from vmip._operators.design.base cimport GramTask
from vmip._operators.design.compressed cimport (
    Compressed,
    SparseGram,
    add_column,
    column_dot,
    count_entries,
    dot_columns,
    entry,
)

from vmip._linalg.centring import centre_full_columns

cdef double COLUMN_COST = 20  # of the loop over one column, whose length is hard to predict
cdef double GRAM_ENTRY_COST = 8  # to centre and mirror an entry of the Gram matrix
cdef double WHOLE_ENTRY_COST = 30  # the same, with the sweeps that then run over all of it
# Short columns that are scattered over X each cost a miss of the cache, so they are copied
# together. Columns that are long, or a large share of X, are read as fast where they lie.
cdef double COPIED_SHARE = 0.3
cdef enum:
    LONG_COLUMN = 200
    SMALL_GRAM = 2500  # columns whose Gram matrix is worth its memory whatever X takes
    SURVEY_CHUNKS = 16


cdef struct SparseSurvey:
    const Compressed* X
    bint centred
    const double* weights
    const double* r
    double* means
    double* norms
    double* out


cdef void _survey_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef SparseSurvey job = (<SparseSurvey*>context)[0]
    cdef Py_ssize_t first = threads.chunk_start(job.X.count, SURVEY_CHUNKS, chunk), i, j, k
    cdef double mean, square, product, value
    for j in range(first, threads.chunk_start(job.X.count, SURVEY_CHUNKS, chunk + 1)):
        mean = square = product = 0
        for k in range(job.X.starts[j], job.X.stops[j]):
            i, value = job.X.rows[k], entry(job.X, k)
            mean += job.weights[i] * value
            square += job.weights[i] * value * value
            product += job.r[i] * value
        mean *= job.centred
        job.means[j], job.out[j] = mean, product
        job.norms[j] = sqrt(0 if square < mean * mean else square - mean * mean)


cdef class SparseDesign(Design):
    def __init__(self, X, weights, bint centred):
        X, offsets = centre_full_columns(X, weights) if centred else (X, 0.0)
        self.begin(X, weights, centred, &self.X)
        self.offsets, self.stored = offsets, self.total

    cdef int begin(self, X, weights, bint centred, Compressed* out) except -1:
        """Give the lines that X stores, which are its columns or its rows."""
        Design.__init__(self, X, X.shape, costs.sparse(X.nnz) + sum(X.shape), weights, centred)
        cdef bint single = X.dtype.itemsize == sizeof(float)
        cdef Py_ssize_t* starts = self.hold_offsets(X.indptr)
        height, count = X.shape if X.format == "csc" else X.shape[::-1]
        out[0] = Compressed(
            height, count, starts, starts + 1, self.hold_indices(X.indices),
            self._hold(X.data, NPY_FLOAT if single else NPY_DOUBLE), single, NULL,
        )
        self.packed.height, self.packed.single, self.total = self.samples, single, X.nnz
        self.sparse, self.gram_former = True, SparseGram(self.samples)
        self.gram_limit = min(max(SMALL_GRAM, int(sqrt(4 * X.nnz))), max(3 * self.samples, 512))
        return 0

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        cdef SparseSurvey job = SparseSurvey(
            &self.X, self.centred, self.weights, r, self.means, self.norms, out
        )
        threads.run(_survey_chunk, &job, SURVEY_CHUNKS, self.threads)
        return 0

    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.samples, p = self.features, task
        for task in range(tasks):
            dot_columns(&self.X, p, NULL, r + task * n, out + task * p, self.threads)
            self.centre(r + task * n, out + task * p)
        self.products += tasks
        return 0

    cdef bint is_packed(self, Py_ssize_t count, const int* columns) noexcept nogil:
        return 0 < count <= self.packed.count and (
            memcmp(columns, self.packed_columns, count * sizeof(int)) == 0
        )

    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil:
        cdef double total = blas.total(self.samples, r)
        cdef Py_ssize_t k
        if self.is_packed(count, columns):
            dot_columns(&self.packed, count, NULL, r, out, self.threads)
            blas.axpy(count, -total, self.packed_means, out)
            return 0
        dot_columns(&self.X, count, columns, r, out, self.threads)
        for k in range(count):
            out[k] -= total * self.means[columns[k]]
        return 0

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        cdef bint packed = self.is_packed(count, columns)
        cdef Compressed A = self.packed if packed else self.X
        cdef double offset = 0
        cdef Py_ssize_t k
        for k in range(count):
            offset += w[k] * (self.packed_means[k] if packed else self.means[columns[k]])
        blas.fill(self.samples, -offset, out)
        for k in range(count):
            if w[k] != 0:
                add_column(&A, k if packed else columns[k], w[k], NULL, out)
        return 0

    cdef int pack(self, Py_ssize_t count, const int* columns, Compressed* out) except -1 nogil:
        """Columns that merely follow those of the last call are appended to them."""
        cdef Py_ssize_t old = self.packed.count, entries, k
        cdef bint copy
        if count != old or not self.is_packed(count, columns):
            entries = count_entries(&self.X, count, columns)
            copy = entries < min(COPIED_SHARE * self.stored, LONG_COLUMN * count)
            if not (old < count and self.is_packed(old, columns) and copy == self.copied):
                old = 0
            self.reserve(old, count, entries if copy else 0)
            self.packed.count, self.copied = count, copy
            self.packed.rows = self.copied_rows if copy else self.X.rows
            self.packed.values = <void*>self.copied_values if copy else self.X.values
            for k in range(old, count):
                self.append(k, columns[k])
            self.gram_former.forget()
        out[0] = self.packed
        return 0

    cdef void append(self, Py_ssize_t slot, int j) noexcept nogil:
        cdef Py_ssize_t start = self.X.starts[j], length = self.X.stops[j] - start, place = start
        cdef Py_ssize_t size = sizeof(float) if self.X.single else sizeof(double)
        if self.copied:
            place = self.packed.stops[slot - 1] if slot else 0
            memcpy(self.copied_rows + place, self.X.rows + start, length * sizeof(int))
            memcpy(
                self.copied_values + place * size, <char*>self.X.values + start * size,
                length * size,
            )
        self.packed.starts[slot], self.packed.stops[slot] = place, place + length
        self.packed_columns[slot], self.packed_means[slot] = j, self.means[j]

    cdef int reserve(self, Py_ssize_t old, Py_ssize_t count, Py_ssize_t entries) except -1 nogil:
        """Make room for so many packed columns and copied entries, and keep the `old` columns."""
        cdef Py_ssize_t size = sizeof(Py_ssize_t), kept = self.packed.stops[old - 1] if old else 0
        if count > self.capacity:
            self.capacity = count = count + count // 2
            with gil:
                self.packed.starts = <Py_ssize_t*>self.grown(
                    self.packed.starts, old * size, count * size
                )
                self.packed.stops = <Py_ssize_t*>self.grown(
                    self.packed.stops, old * size, count * size
                )
                size = sizeof(int)
                self.packed_columns = <int*>self.grown(
                    self.packed_columns, old * size, count * size
                )
                size = sizeof(double)
                self.packed_means = <double*>self.grown(self.packed_means, old * size, count * size)
                self.sums = <double*>self.grown(self.sums, 0, count * size)
        if entries > self.room:
            self.room = entries = entries + entries // 4
            with gil:
                size = sizeof(int)
                self.copied_rows = <int*>self.grown(self.copied_rows, kept * size, entries * size)
                size = sizeof(float) if self.X.single else sizeof(double)
                self.copied_values = <char*>self.grown(
                    self.copied_values, kept * size, entries * size
                )
        return 0

    cdef int gram(self, GramTask task) except -1 nogil:
        cdef double total = blas.total(self.samples, task.weights), mean
        cdef double* line
        cdef Compressed A
        cdef Py_ssize_t j
        self.pack(task.count, task.columns, &A)
        self.gram_former.extend(&A, task.old, task.weights, task.out, task.lead, self.threads)
        for j in range(task.count if self.centred else 0):
            self.sums[j] = column_dot(&A, j, task.weights)
            if j >= task.old:
                line, mean = task.out + j * task.lead, self.packed_means[j]
                blas.axpy(j + 1, total * mean - self.sums[j], self.packed_means, line)
                blas.axpy(j + 1, -mean, self.sums, line)
        blas.mirror(task.old, task.count, task.out, task.lead, 1)
        return False

    cdef Py_ssize_t entries(self, Py_ssize_t count, const int* columns) noexcept nogil:
        if self.is_packed(count, columns):
            return count_entries(&self.packed, count, NULL)
        return count_entries(&self.X, count, columns)

    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil:
        return costs.sparse(self.entries(count, columns)) + COLUMN_COST * count + self.samples

    cdef double gram_cost(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns
    ) noexcept nogil:
        return GRAM_ENTRY_COST * (count - old) * count + self.gram_former.cost(
            self.samples, self.entries(old, columns), self.entries(count, columns)
        )

    cdef double whole_gram_cost(self, bint rough) noexcept nogil:
        cdef double p = self.features
        return self.gram_former.cost(self.samples, 0, self.total) + WHOLE_ENTRY_COST * p * p

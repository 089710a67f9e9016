"""A float32 CSR matrix, read in place. A column is copied out of it when it is first needed.

Each batch of columns takes a pass over X, so this is slower than one conversion of the whole. It is
for those who have chosen float32 to save memory.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memset

from vmip._linalg cimport blas
from vmip._operators.design.compressed cimport Compressed, add_column, entry
from vmip._operators.design.sparse cimport SparseDesign

cdef double FETCHED_SHARE = 0.3  # of the entries, beyond which all are copied at once


@cython.final
cdef class RowMajorDesign(SparseDesign):
    """A column that is not there yet spans −length:0, so that its length is known all the same."""

    cdef Compressed lines  # the rows
    cdef readonly Py_ssize_t longest  # column
    cdef Py_ssize_t space
    cdef char* wanted

    def __init__(self, X, weights, bint centred):
        self.begin(X, weights, centred, &self.lines)
        cdef Py_ssize_t p = self.features, k
        cdef Py_ssize_t* starts = <Py_ssize_t*>self.allocate(2 * p, sizeof(Py_ssize_t))
        self.X = Compressed(self.samples, p, starts, starts + p, NULL, NULL, True, NULL)
        self.wanted = <char*>self.allocate(p, sizeof(char))
        for k in range(self.total):
            starts[self.lines.rows[k]] -= 1
        for k in range(p):
            self.longest = max(self.longest, -starts[k])

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t i, j, k
        cdef double value
        blas.fill(self.features, 0, self.means)
        blas.fill(self.features, 0, self.norms)
        blas.fill(self.features, 0, out)
        for i in range(self.samples):
            for k in range(self.lines.starts[i], self.lines.stops[i]):
                j, value = self.lines.rows[k], entry(&self.lines, k)
                self.means[j] += self.weights[i] * value
                self.norms[j] += self.weights[i] * value * value
                out[j] += r[i] * value
        for j in range(self.features):
            self.means[j] *= self.centred
            value = self.norms[j] - self.means[j] * self.means[j]
            self.norms[j] = sqrt(0 if value < 0 else value)
        return 0

    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.samples, p = self.features, task, i
        if self.stored == self.total:
            return SparseDesign.correlate(self, tasks, r, out)
        blas.fill(tasks * p, 0, out)
        for task in range(tasks):
            for i in range(n):
                add_column(&self.lines, i, r[task * n + i], NULL, out + task * p)
            self.centre(r + task * n, out + task * p)
        self.products += tasks
        return 0

    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil:
        self.fetch(count, columns)
        return SparseDesign.correlate_some(self, count, columns, r, out)

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        self.fetch(count, columns)
        return SparseDesign.combine(self, count, columns, w, out)

    cdef int pack(self, Py_ssize_t count, const int* columns, Compressed* out) except -1 nogil:
        self.fetch(count, columns)
        return SparseDesign.pack(self, count, columns, out)

    cdef int fetch(self, Py_ssize_t count, const int* columns) except -1 nogil:
        cdef Py_ssize_t* starts = self.X.starts
        cdef Py_ssize_t* stops = self.X.stops
        cdef Py_ssize_t needed = self.stored, length, i, j, k
        cdef bint everything
        for k in range(count):
            if starts[columns[k]] < 0 and not self.wanted[columns[k]]:
                self.wanted[columns[k]], needed = True, needed - starts[columns[k]]
        if needed == self.stored:
            return 0
        everything = needed > FETCHED_SHARE * self.total
        self.make_space(self.total if everything else needed)
        for j in range(self.features):
            if starts[j] < 0 and (everything or self.wanted[j]):
                self.wanted[j], length = True, -starts[j]
                starts[j] = stops[j] = self.stored
                self.stored += length
        for i in range(self.samples):
            for k in range(self.lines.starts[i], self.lines.stops[i]):
                j = self.lines.rows[k]
                if self.wanted[j]:
                    self.X.rows[stops[j]] = i
                    (<float*>self.X.values)[stops[j]] = (<float*>self.lines.values)[k]
                    stops[j] += 1
        memset(self.wanted, 0, self.features)
        return 0

    cdef int make_space(self, Py_ssize_t entries) except -1 nogil:
        if entries > self.space:
            self.space, self.packed.count = min(entries + entries // 4, self.total), 0
            with gil:
                self.X.rows = <int*>self.grown(
                    self.X.rows, self.stored * sizeof(int), self.space * sizeof(int)
                )
                self.X.values = self.grown(
                    self.X.values, self.stored * sizeof(float), self.space * sizeof(float)
                )
        return 0

"""A dense X, read where it lies, in either order and in float32 or float64."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from numpy cimport NPY_DOUBLE, NPY_FLOAT

from vmip._linalg cimport blas, costs
from vmip._operators.design cimport passes
from vmip._operators.design.base cimport Design, GramTask
from vmip._operators.design.panels cimport ROUGH_WHOLE, DenseGram

cdef double GATHER_COST = 6  # of an entry that is picked from a row, in streamed entries
cdef double ROUGH_SHARE = 0.5  # of its time, which a Gram matrix takes in single precision
# Above this ratio of mean to spread, BLAS on the raw columns loses too many digits.
cdef double LARGE_MEAN = 1e3
cdef enum:
    CACHED_ENTRIES = 1_000_000  # a pass over fewer is bound by arithmetic, where BLAS does less
    SMALL_GRAM = 512  # columns whose Gram matrix is too small to matter


@cython.final
cdef class DenseDesign(Design):
    cdef passes.DenseView X
    cdef DenseGram gram_former
    cdef bint for_blas
    cdef int* chosen
    cdef double* spread  # one entry for each feature

    def __init__(self, X, weights, bint centred):
        super().__init__(X, X.shape, X.size, weights, centred)
        cdef bint single = X.dtype.itemsize == sizeof(float)
        self.X = passes.DenseView(
            self._hold(X, NPY_FLOAT if single else NPY_DOUBLE), single, X.flags.f_contiguous,
            self.samples, self.features, self.means, self.threads, NULL,
        )
        if not self.X.by_columns:
            self.X.partial = self.zeros(3 * self.features * passes.row_chunks(&self.X, X.size))
        # The Gram matrix may take a few times the memory of X, or have a few times its rank.
        self.gram_limit = max(SMALL_GRAM, min(3 * self.samples, int(sqrt(2.5 * X.size))))
        self.gram_former, self.spread = DenseGram(X), self.zeros(self.features)
        self.chosen = <int*>self.allocate(self.features, sizeof(int))

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        # Measuring from the heaviest sample keeps the digits of a column with a large mean,
        # and gives a constant column the norm 0 exactly.
        cdef Py_ssize_t n = self.samples, p = self.features, heaviest = 0, i, j
        cdef double* shifts = self.spread
        for i in range(n):
            heaviest = i if self.weights[i] > self.weights[heaviest] else heaviest
        for j in range(p if self.centred else 0):
            i = heaviest + j * n if self.X.by_columns else heaviest * p + j
            self.means[j] = (<float*>self.X.X)[i] if self.X.single else (<double*>self.X.X)[i]
        passes.survey(&self.X, self.weights, r, shifts, self.norms, out)
        self.for_blas = not self.X.single
        for j in range(p):
            shifts[j] *= self.centred
            self.norms[j] = sqrt(fabs(self.norms[j] - shifts[j] * shifts[j]))
            self.means[j] += shifts[j]
            self.for_blas &= not fabs(self.means[j]) > LARGE_MEAN * self.norms[j] > 0
        return 0

    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.samples, p = self.features, task
        cdef Py_ssize_t length = n if self.X.by_columns else p
        cdef double* X = <double*>self.X.X
        cdef bint wide = self.X.by_columns and n < p
        self.products += tasks
        if not (self.for_blas and (tasks > 1 or wide or self.cost < CACHED_ENTRIES)):
            for task in range(tasks):
                passes.correlate(&self.X, p, NULL, r + task * n, out + task * p)
            return 0
        if tasks == 1 and wide:
            passes.correlate_uncentred(&self.X, r, out)
        elif tasks == 1:
            blas.gemv(self.X.by_columns, length, n * p // length, X, length, r, out, False)
        else:
            blas.gemm(self.X.by_columns, False, p, tasks, n, 1, X, length, r, n, 0, out, p)
        for task in range(tasks):
            self.centre(r + task * n, out + task * p)
        return 0

    cdef inline bint reads_whole_rows(self, Py_ssize_t count) noexcept nogil:
        return not self.X.by_columns and count * GATHER_COST > self.features

    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        if not self.reads_whole_rows(count):
            passes.correlate(&self.X, count, columns, r, out)
            return 0
        self.correlate(1, r, self.spread)
        for k in range(count):
            out[k] = self.spread[columns[k]]
        return 0

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        cdef Py_ssize_t used = 0, k
        for k in range(count):
            if w[k] != 0:
                self.chosen[used], self.spread[used] = columns[k], w[k]
                used += 1
        if not self.reads_whole_rows(used):
            passes.combine(&self.X, used, self.chosen, self.spread, out)
            return 0
        blas.fill(self.features, 0, self.spread)
        for k in range(count):
            self.spread[columns[k]] = w[k]
        passes.combine(&self.X, self.features, NULL, self.spread, out)
        self.products += 1
        return 0

    cdef int combine_all(self, Py_ssize_t tasks, const double* w, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.samples, p = self.features, task
        self.products += tasks
        for task in range(tasks):
            blas.fill(n, -blas.dot(p, self.means, w + task * p), out + task * n)
        blas.gemm(
            not self.X.by_columns, False, n, tasks, p, 1, <double*>self.X.X,
            n if self.X.by_columns else p, w, p, 1, out, n,
        )
        return 0

    cdef int gram(self, GramTask task) except -1 nogil:
        return self.gram_former.extend(&self.X, self.norms, self.weights, task)

    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil:
        return self.cost if self.reads_whole_rows(count) else (
            self.samples * count * (1 if self.X.by_columns else GATHER_COST)
        )

    cdef double batch_cost(self, Py_ssize_t tasks) noexcept nogil:
        """BLAS first copies X, a block at a time."""
        return self.cost + costs.blocked(self.cost * tasks) if self.for_blas else INFINITY

    cdef double gram_cost(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns
    ) noexcept nogil:
        cdef double entries = (<double>count * count - <double>old * old) / 2
        cdef double copy = self.product_cost(count, columns)  # to read X, or to write the panels
        return copy + copy + costs.blocked(self.samples * entries)

    cdef double whole_gram_cost(self, bint rough) noexcept nogil:
        rough &= self.features > ROUGH_WHOLE
        return self.gram_cost(0, self.features, NULL) * (ROUGH_SHARE if rough else 1)

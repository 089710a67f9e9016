"""A block-diagonal design, with X once for each class. Column k · p + j is X's j in class k."""

cimport cython
from libc.string cimport memset

from vmip._linalg cimport blas, costs

cdef enum:
    SMALL_GRAM = 2500  # columns whose Gram matrix is worth its memory whatever X takes


@cython.final
cdef class ClassDesign(Design):
    def __init__(self, Design X, Py_ssize_t classes, weights):
        shape = classes * X.samples, classes * X.features
        cost = min(classes * X.cost, X.batch_cost(classes))
        super().__init__(X.matrix, shape, cost, weights, X.centred)
        self.X, self.classes, self.sparse = X, classes, X.sparse
        self.gram_limit = X.gram_limit and max(X.gram_limit, min(2 * self.samples, SMALL_GRAM))
        self.starts = <Py_ssize_t*>self.allocate(classes + 2, sizeof(Py_ssize_t))
        self.slots = <int*>self.allocate(self.features, sizeof(int))
        self.plain = <int*>self.allocate(self.features, sizeof(int))
        self.scratch = self.zeros(self.features)

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t p = self.X.features, k
        self.X.survey(r, out)
        for k in range(self.classes):
            blas.copy(p, self.X.norms, self.norms + k * p)
        return self.correlate(1, r, out)

    def column_means(self):
        return self.X.column_means()

    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil:
        self.X.correlate(tasks * self.classes, r, out)
        self.products = self.X.products
        return 0

    cdef double split(self, Py_ssize_t count, const int* columns) noexcept nogil:
        """Sort the columns by class, and return the cost of a product that goes class by class."""
        cdef Py_ssize_t* ends = self.starts + 1
        cdef int p = self.X.features
        cdef Py_ssize_t slot, k
        cdef double cost = 0
        memset(self.starts, 0, (self.classes + 2) * sizeof(Py_ssize_t))
        for slot in range(count):
            ends[columns[slot] // p + 1] += 1
        for k in range(self.classes):
            ends[k + 1] += ends[k]
        for slot in range(count):
            k = columns[slot] // p
            self.slots[ends[k]], self.plain[ends[k]] = slot, columns[slot] - k * p
            ends[k] += 1
        for k in range(self.classes):
            cost += self.X.product_cost(ends[k] - self.starts[k], self.plain + self.starts[k])
        return cost

    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil:
        cdef Py_ssize_t first, k
        if self.split(count, columns) > self.X.batch_cost(self.classes):
            self.correlate(1, r, self.scratch)
            for k in range(count):
                out[k] = self.scratch[columns[k]]
            return 0
        for k in range(self.classes):
            first = self.starts[k]
            self.X.correlate_some(
                self.starts[k + 1] - first, self.plain + first, r + k * self.X.samples,
                self.scratch + first,
            )
        for k in range(count):
            out[self.slots[k]] = self.scratch[k]
        return 0

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        cdef Py_ssize_t first, k
        if self.split(count, columns) > self.X.batch_cost(self.classes):
            blas.fill(self.features, 0, self.scratch)
            for k in range(count):
                self.scratch[columns[k]] = w[k]
            return self.X.combine_all(self.classes, self.scratch, out)
        for k in range(count):
            self.scratch[k] = w[self.slots[k]]
        for k in range(self.classes):
            first = self.starts[k]
            self.X.combine(
                self.starts[k + 1] - first, self.plain + first, self.scratch + first,
                out + k * self.X.samples,
            )
        return 0

    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil:
        return min(self.split(count, columns), self.X.batch_cost(self.classes)) + self.samples

    cdef double gram_cost(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns
    ) noexcept nogil:
        """The loss couples all classes, so the cost is as if they shared their rows."""
        cdef double intercepts = <double>self.classes * count * count / 2
        self.split(count, columns)
        return self.X.gram_cost(0, count, self.plain) + (
            costs.sparse(intercepts) if self.sparse else costs.blocked(intercepts)
        )

"""X diag(factors), without a copy of X."""

cimport cython

from vmip._linalg cimport blas
from vmip._operators.design.base cimport Design, GramTask
from vmip._operators.design.compressed cimport Compressed


@cython.final
cdef class ScaledDesign(Design):
    cdef Design design
    cdef double* factors
    cdef double* scratch
    cdef double* packed  # the factors of the packed columns
    cdef Py_ssize_t room

    def __init__(self, Design design, factors, weights):
        shape = design.samples, design.features
        super().__init__(design.matrix, shape, design.cost, weights, design.centred)
        self.design, self.factors = design, self.hold(factors)
        self.offsets = design.offsets * factors
        self.gram_limit, self.sparse = design.gram_limit, design.sparse

    cdef int reserve(self, Py_ssize_t count) except -1 nogil:
        if count > self.room:
            with gil:
                self.scratch = <double*>self.grown(self.scratch, 0, 2 * count * sizeof(double))
            self.room = 2 * count
        return 0

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        self.design.survey(r, out)
        blas.multiply(self.features, self.factors, self.design.means, self.means)
        blas.multiply(self.features, self.factors, self.design.norms, self.norms)
        blas.multiply(self.features, self.factors, out, out)
        return 0

    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t task
        self.design.correlate(tasks, r, out)
        for task in range(tasks):
            blas.scaled_product(self.features, 1, self.factors, out + task * self.features)
        self.products = self.design.products
        return 0

    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        self.design.correlate_some(count, columns, r, out)
        for k in range(count):
            out[k] *= self.factors[columns[k]]
        return 0

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        self.reserve(count)
        for k in range(count):
            self.scratch[k] = w[k] * self.factors[columns[k]]
        return self.design.combine(count, columns, self.scratch, out)

    cdef int combine_all(self, Py_ssize_t tasks, const double* w, double* out) except -1 nogil:
        cdef Py_ssize_t p = self.features, task
        self.reserve(tasks * p)
        for task in range(tasks):
            blas.multiply(p, self.factors, w + task * p, self.scratch + task * p)
        return self.design.combine_all(tasks, self.scratch, out)

    cdef int gram(self, GramTask task) except -1 nogil:
        cdef bint rough = self.design.gram(task)
        cdef Py_ssize_t i, j
        self.reserve(task.count)
        for j in range(task.count):
            self.scratch[j] = self.factors[task.columns[j]] if task.columns[j] >= 0 else 1
        for j in range(task.count):
            for i in range(task.old if j < task.old else 0, task.count):
                task.out[i + j * task.lead] *= self.scratch[i] * self.scratch[j]
        return rough

    cdef int pack(self, Py_ssize_t count, const int* columns, Compressed* out) except -1 nogil:
        cdef Py_ssize_t k
        self.design.pack(count, columns, out)
        with gil:
            self.packed = out.factors = <double*>self.grown(self.packed, 0, count * sizeof(double))
        for k in range(count):
            self.packed[k] = self.factors[columns[k]]
        return 0

    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil:
        return self.design.product_cost(count, columns)

    cdef double batch_cost(self, Py_ssize_t tasks) noexcept nogil:
        return self.design.batch_cost(tasks)

    cdef double gram_cost(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns
    ) noexcept nogil:
        return self.design.gram_cost(old, count, columns)

    cdef double whole_gram_cost(self, bint rough) noexcept nogil:
        return self.design.whole_gram_cost(rough)

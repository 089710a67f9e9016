"""An X that is known only through its products."""

cimport cython
from libc.math cimport sqrt

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address, load
from vmip._operators.base cimport Operator
from vmip._operators.design.base cimport Design

from vmip._operators.spectrum import probe


@cython.final
cdef class ImplicitDesign(Design):
    cdef readonly Operator operator
    cdef double* spread  # one entry for each feature
    cdef bint measured  # the norms are the true ones

    def __init__(self, Operator operator, weights, bint centred):
        super().__init__(None, operator.shape, operator.cost, weights, centred)
        self.operator, self.spread = operator, self.zeros(self.features)

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        cdef double square = 0
        cdef double* image
        cdef Py_ssize_t i
        if self.centred:
            self.operator.adjoint(self.weights, self.means)
        if self.measured:
            return self.correlate(1, r, out)
        with gil:  # one typical norm stands for all
            direction = probe(self.features)
            product = self.operator.matvec(direction)
            product -= blas.dot(self.features, self.means, address(direction, self.features))
            image = address(product, self.samples)
            for i in range(self.samples):
                square += self.weights[i] * image[i] * image[i]
            square /= (direction * direction).sum()
        blas.fill(self.features, sqrt(square), self.norms)
        return self.correlate(1, r, out)

    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t task
        for task in range(tasks):
            self.operator.adjoint(r + task * self.samples, out + task * self.features)
            self.centre(r + task * self.samples, out + task * self.features)
        self.products = self.operator.products
        return 0

    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        self.correlate(1, r, self.spread)
        for k in range(count):
            out[k] = self.spread[columns[k]]
        return 0

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        cdef double offset
        cdef Py_ssize_t i, k
        blas.fill(self.features, 0, self.spread)
        for k in range(count):
            self.spread[columns[k]] = w[k]
        self.operator.apply(self.spread, out)
        offset = blas.dot(self.features, self.means, self.spread)
        for i in range(self.samples):
            out[i] -= offset
        return 0

    def variances(self):
        """These take a product for each column."""
        cdef int j
        cdef double one = 1
        squares = self.moments()[1]
        cdef double* column = self.zeros(self.samples)
        for j in range(self.features):
            self.combine(1, &j, &one, column)
            blas.multiply(self.samples, column, column, column)
            squares[j] = blas.dot(self.samples, self.weights, column)
        self.release(column)
        load(squares ** 0.5, self.features, self.norms)
        self.measured = True
        return squares

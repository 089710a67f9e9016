"""X with its column means taken off, which is never formed.

The base class needs nothing but products, and serves for linear operators.
"""

from libc.math cimport INFINITY, sqrt

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address, to_array

import numpy as np

from vmip._base.memory import require_memory
from vmip._operators.spectrum import probe


cdef class Design(Workspace):
    def __init__(self, X, Operator operator, weights, bint centred):
        self.matrix, self.offsets, self.operator = X, 0.0, operator
        self.weights, self.centred = self.hold(weights), centred
        self.samples, self.features = operator.rows, operator.columns
        self.means, self.norms = self.zeros(self.features), self.zeros(self.features)
        self.spread = self.zeros(self.features)

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        """Find `means` and `norms`, and correlate r on the way."""
        cdef double square = 0
        cdef double* image
        cdef Py_ssize_t i
        if self.centred:
            self.operator.adjoint(self.weights, self.means)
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
        """out = Xᵀr, for the `tasks` vectors that lie one after another in r."""
        cdef Py_ssize_t task
        for task in range(tasks):
            self.operator.adjoint(r + task * self.samples, out + task * self.features)
            self.centre(r + task * self.samples, out + task * self.features)
        return 0

    cdef void centre(self, const double* r, double* out) noexcept nogil:
        """Turn correlations with the raw columns into those with the centred ones."""
        cdef double total = blas.total(self.samples, r) if self.centred else 0
        cdef Py_ssize_t j
        for j in range(self.features if self.centred else 0):
            out[j] = out[j] - total * self.means[j] if self.norms[j] != 0 else 0

    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil:
        """out = X[:, columns]ᵀ r."""
        cdef Py_ssize_t k
        Design.correlate(self, 1, r, self.spread)
        for k in range(count):
            out[k] = self.spread[columns[k]]
        return 0

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        """out = X[:, columns] w."""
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

    cdef int gram(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns, const double* weights,
        double* out, Py_ssize_t lead,
    ) except -1 nogil:
        """Extend the columns' Xᵀ diag(weights) X from order `old` to order `count`."""
        raise NotImplementedError

    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil:
        return self.operator.cost

    cdef double gram_cost(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns
    ) noexcept nogil:
        return INFINITY

    cdef double whole_gram_cost(self) noexcept nogil:
        return INFINITY

    def column_means(self):
        return to_array(self.means, self.features) + self.offsets

    def moments(self):
        """Survey X, and return the columns' means and their mean squares about those."""
        out = np.empty(self.features)
        self.survey(self.weights, address(out, len(out)))
        return self.column_means(), to_array(self.norms, self.features) ** 2

    def correlations(self, r):
        """Return Xᵀr for a vector, or for each row of r, after `moments`."""
        out = np.empty((*r.shape[:r.ndim - 1], self.features))
        self.correlate(r.size // self.samples, address(r, r.size), address(out, out.size))
        return out

    def gram_matrix(self):
        """Return Xᵀ diag(weights) X, after `moments`."""
        cdef Py_ssize_t p = self.features
        require_memory(float(p) * p, f"a dense {p} × {p} matrix")
        cdef const int[::1] columns = np.arange(p, dtype=np.intc)
        out = np.empty((p, p))
        self.gram(0, p, &columns[0], self.weights, address(out, out.size), p)
        return out

"""X with its column means taken off, which is never formed."""

from libc.math cimport INFINITY

from vmip._linalg cimport blas, threads
from vmip._linalg.workspace cimport address, to_array

import numpy as np

from vmip._base.memory import require_memory

cdef double THREADED_COST = 4e5  # of a product, below which threads cost more than they save


cdef class Design(Workspace):
    def __init__(self, X, shape, double cost, weights, bint centred):
        self.matrix, self.offsets, self.cost = X, 0.0, cost
        self.weights, self.centred = self.hold(weights), centred
        self.samples, self.features = shape
        self.means, self.norms = self.zeros(self.features), self.zeros(self.features)
        self.threads = threads.allowed() if cost > THREADED_COST else 1

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        """Find `means` and `norms`, and correlate r on the way. This comes before all else."""
        raise NotImplementedError

    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil:
        """out = Xᵀr, for the `tasks` vectors that lie one after another in r."""
        raise NotImplementedError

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
        raise NotImplementedError

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        """out = X[:, columns] w."""
        raise NotImplementedError

    cdef int combine_all(self, Py_ssize_t tasks, const double* w, double* out) except -1 nogil:
        """out = Xw for several vectors at once, where `batch_cost` is finite."""
        raise NotImplementedError

    cdef int gram(self, GramTask task) except -1 nogil:
        """Return whether the new entries are only in single precision."""
        raise NotImplementedError

    cdef int pack(self, Py_ssize_t count, const int* columns, Compressed* out) except -1 nogil:
        """Give some columns of a sparse X, in the form that is fastest to sweep over."""
        raise NotImplementedError

    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil:
        return self.cost

    cdef double batch_cost(self, Py_ssize_t tasks) noexcept nogil:
        return INFINITY

    cdef double gram_cost(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns
    ) noexcept nogil:
        return INFINITY

    cdef double whole_gram_cost(self, bint rough) noexcept nogil:
        return INFINITY

    def column_means(self):
        return to_array(self.means, self.features) + self.offsets

    def moments(self):
        """Survey X, and return the columns' means and their mean squares about those."""
        out = np.empty(self.features)
        self.survey(self.weights, address(out, len(out)))
        return self.column_means(), to_array(self.norms, self.features) ** 2

    def variances(self):
        """Return those mean squares, where `moments` may give an estimate."""
        return self.moments()[1]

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
        self.gram(
            GramTask(0, p, &columns[0], self.weights, address(out, out.size), p, False, NULL, 1)
        )
        return out

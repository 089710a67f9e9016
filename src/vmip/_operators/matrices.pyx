"""Operators for what users pass: arrays, sparse matrices and objects with `matvec`."""

cimport cython
from libc.math cimport isfinite

from vmip._linalg cimport blas
from vmip._operators.base cimport Operator
from vmip._operators.routines cimport Routine

import numpy as np

from vmip._linalg import structure

# What an opaque product is taken to cost for each row and column, in streamed entries.
cdef double CALLBACK_COST = 100
# An iterate beyond this size may overflow a product. That is divergence, and no fault of K.
cdef double MODERATE = 1e100


cdef class Stored(Operator):
    cdef object stored
    cdef double* values
    cdef bint by_columns
    cdef int major, minor  # the number of stored lines, and the length of each

    def __init__(self, matrix, values, bint by_columns):
        self.stored, self.values, self.by_columns = matrix, self.hold(values), by_columns
        self.rows, self.columns = matrix.shape
        self.minor, self.major = matrix.shape if by_columns else matrix.shape[::-1]

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        self.products += 1
        self.multiply(not self.by_columns, x, out)
        return 0

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        self.products += 1
        self.multiply(self.by_columns, y, out)
        return 0

    cdef void multiply(self, bint dot_lines, const double* x, double* out) noexcept nogil:
        """Dot each stored line with x, or else add up the lines with the weights x."""

    @property
    def explicit(self):
        return True

    def matrix(self):
        return self.stored


@cython.final
cdef class Dense(Stored):
    cdef bint symmetric, repeated

    def __init__(self, matrix, bint symmetric=False, bint repeated=True):
        self.repeated = repeated
        super().__init__(matrix, matrix, matrix.flags.f_contiguous)
        self.symmetric, self.cost = symmetric, matrix.size / (2 if symmetric else 1)

    cdef void multiply(self, bint dot_lines, const double* x, double* out) noexcept nogil:
        if self.symmetric:
            blas.symv(self.minor, self.values, self.minor, x, out)
        else:
            blas.gemv(
                dot_lines, self.minor, self.major, self.values, self.minor, x, out, self.repeated
            )

    def has_diagonal_gram(self):
        if self.rows and np.count_nonzero(self.stored[0]) > 1:
            return False
        return np.count_nonzero(self.stored, axis=1).max(initial=0) <= 1


@cython.final
cdef class Sparse(Stored):
    cdef Py_ssize_t* starts
    cdef int* indices

    def __init__(self, matrix):
        super().__init__(matrix, matrix.data, matrix.format == "csc")
        self.starts = self.hold_offsets(matrix.indptr)
        self.indices = self.hold_indices(matrix.indices)
        self.cost = 3.0 * matrix.nnz + self.rows + self.columns

    cdef void multiply(self, bint dot_lines, const double* x, double* out) noexcept nogil:
        cdef const Py_ssize_t* starts = self.starts
        cdef const int* indices = self.indices
        cdef const double* values = self.values
        cdef Py_ssize_t line, k
        cdef double entry, other
        if not dot_lines:
            blas.fill(self.minor, 0, out)
            for line in range(self.major):
                entry = x[line]
                for k in range(starts[line], starts[line + 1]):
                    out[indices[k]] += values[k] * entry
            return
        for line in range(self.major):
            k, entry, other = starts[line], 0, 0  # two sums, so that neither waits for the other
            while k + 1 < starts[line + 1]:
                entry += values[k] * x[indices[k]]
                other += values[k + 1] * x[indices[k + 1]]
                k += 2
            out[line] = entry + other + (values[k] * x[indices[k]] if k < starts[line + 1] else 0)

    def has_diagonal_gram(self):
        return structure.row_counts(self.stored).max(initial=0) <= 1


cdef int multiply_by(
    Routine routine, Py_ssize_t n, const double* x, Py_ssize_t m, double* out
) except -1 nogil:
    routine.map(n, x, m, out)
    if not isfinite(blas.total(m, out)) and blas.largest(n, x) < MODERATE:
        return routine.reject()
    return 0


@cython.final
cdef class Callback(Operator):
    """An operator that is known through calls, and perhaps by its diagonal."""

    cdef Routine forward, backward
    cdef object known_diagonal

    def __init__(self, shape, Routine forward not None, Routine backward not None, diagonal=None):
        self.forward, self.backward, self.known_diagonal = forward, backward, diagonal
        self.rows, self.columns = shape
        self.cost = CALLBACK_COST * (self.rows + self.columns)

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        self.products += 1
        return multiply_by(self.forward, self.columns, x, self.rows, out)

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        self.products += 1
        return multiply_by(self.backward, self.rows, y, self.columns, out)

    def diagonal(self):
        return self.known_diagonal

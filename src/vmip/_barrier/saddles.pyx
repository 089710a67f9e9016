"""Solvers for [[P + diag(ridge), Aᵀ], [A, −diag(softness)]]: the y-step, with a β for each row."""

cimport cython
from libc.math cimport sqrt

from vmip._linalg cimport blas, cholesky
from vmip._linalg.factors cimport Factor
from vmip._linalg.workspace cimport load, to_array
from vmip._operators.base cimport Operator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from vmip._linalg.factors import BLOCKED_COST


cdef class Saddle(Workspace):
    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil:
        """Factor the matrix, and tell whether that worked. `softness` must outlast the solves."""
        raise NotImplementedError

    cdef int solve(self, double* y, double* u) except -1 nogil:
        """Turn the two parts of a right-hand side into those of the solution."""


cdef class BoundedSaddle(Saddle):
    """A solver that takes the rows with one entry into the diagonal."""

    cdef Py_ssize_t singles
    cdef int* single_rows
    cdef int* single_columns
    cdef double* single_entries
    cdef const double* softness

    def __init__(self, shape, singles):
        self.rows, self.size = shape
        self.singles, self.single_rows = len(singles[0]), self.hold_indices(singles[0])
        self.single_columns = self.hold_indices(singles[1])
        self.single_entries = self.filled(singles[2], self.singles)

    cdef void absorb(self, const double* ridge, const double* softness, double* out) noexcept nogil:
        cdef Py_ssize_t k
        self.softness = softness
        blas.copy(self.size, ridge, out)
        for k in range(self.singles):
            out[self.single_columns[k]] += (
                self.single_entries[k] * self.single_entries[k] / softness[self.single_rows[k]]
            )

    cdef void eliminate(self, double* y, const double* u) noexcept nogil:
        cdef Py_ssize_t row, k
        for k in range(self.singles):
            row = self.single_rows[k]
            y[self.single_columns[k]] += self.single_entries[k] * u[row] / self.softness[row]

    cdef void recover(self, const double* y, double* u) noexcept nogil:
        cdef Py_ssize_t row, k
        for k in range(self.singles):
            row = self.single_rows[k]
            u[row] = self.single_entries[k] * y[self.single_columns[k]] - u[row]
            u[row] /= self.softness[row]


@cython.final
cdef class SparseSaddle(BoundedSaddle):
    """LDLᵀ of the matrix as it is, but for its bounds.

    The factor's variables are y, any rows that stand for P, and then the rows `kept`.
    """

    cdef Factor factor
    cdef Py_ssize_t count
    cdef int* kept
    cdef double* fixed
    cdef double* padded
    cdef double* diagonal

    def __init__(self, Factor factor, matrix, shape, kept, singles):
        super().__init__(shape, singles)
        self.diagonal = self.zeros(self.size)
        self.factor, self.fixed = factor, self.hold(factor.pack(matrix))
        self.factor_cost, self.solve_cost = factor.factor_cost, factor.solve_cost
        self.count, self.kept = len(kept), self.hold_indices(kept)
        self.padded, self.least_regularization = self.zeros(factor.size), 1e-12

    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil:
        cdef double* values = self.factor.values
        cdef Py_ssize_t* diagonal = self.factor.diagonal
        cdef Py_ssize_t first = self.factor.size - self.count, k
        self.absorb(ridge, softness, self.diagonal)
        blas.copy(self.factor.stored, self.fixed, values)
        for k in range(self.size):
            values[diagonal[k]] += self.diagonal[k]
        for k in range(self.count):
            values[diagonal[first + k]] = -softness[self.kept[k]]
        if not self.factor.decompose():
            return False
        for k in range(self.factor.size):
            if (self.factor.pivot(k) > 0) != (k < self.size):
                return False
        return True

    cdef int solve(self, double* y, double* u) except -1 nogil:
        cdef Py_ssize_t first = self.factor.size - self.count, k
        cdef double* v = self.padded
        blas.copy(self.size, y, v)
        blas.fill(first - self.size, 0, v + self.size)
        for k in range(self.count):
            v[first + k] = u[self.kept[k]]
        self.eliminate(v, u)
        self.factor.solve(v)
        blas.copy(self.size, v, y)
        for k in range(self.count):
            u[self.kept[k]] = v[first + k]
        self.recover(y, u)


@cython.final
cdef class PivotedSaddle(Saddle):
    """SuperLU, with pivoting, of the scaled matrix. It is slow, but needs next to no ridge.

    The matrix's variables are y, any rows that stand for P, and then all rows of A.
    """

    cdef object matrix, scales, factor

    def __init__(self, matrix, shape, scales):
        self.rows, self.size = shape
        self.matrix = sparse.diags_array(scales) @ matrix @ sparse.diags_array(scales)
        self.scales, self.least_regularization = scales, 1e-18

    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil:
        with gil:
            diagonal = self.padded(ridge, softness)
            diagonal[self.size:] *= -1
            try:
                self.factor = splu(
                    (self.matrix + sparse.diags_array(diagonal * self.scales**2)).tocsc()
                )
            except RuntimeError:  # exactly singular
                return False
        return True

    cdef int solve(self, double* y, double* u) except -1 nogil:
        with gil:
            solution = self.scales * self.factor.solve(self.scales * self.padded(y, u))
            load(solution[:self.size], self.size, y)
            load(solution[len(solution) - self.rows:], self.rows, u)
        return 0

    cdef object padded(self, const double* y, const double* u):
        between = np.zeros(len(self.scales) - self.size - self.rows)
        return np.concatenate([to_array(y, self.size), between, to_array(u, self.rows)])


@cython.final
cdef class DenseSaddle(Saddle):
    """Cholesky of P + Aᵀ diag(1 / softness) A. `full` holds the rows of A that are dense."""

    cdef Operator A
    cdef Py_ssize_t count
    cdef int* full_rows
    cdef Py_ssize_t* starts
    cdef int* columns
    cdef double* entries
    cdef double* P
    cdef double* full
    cdef double* weighted
    cdef double* factor
    cdef double* scratch
    cdef const double* softness

    def __init__(self, P, Operator A, full_rows, full, rest):
        """`rest` is A in CSR form, with the dense rows empty."""
        cdef double n = A.columns
        self.A, self.rows, self.size, self.count = A, A.rows, A.columns, len(full_rows)
        self.P, self.full = self.hold(P), self.hold(np.ascontiguousarray(full))
        self.full_rows, self.starts = self.hold_indices(full_rows), self.hold_offsets(rest.indptr)
        self.columns, self.entries = self.hold_indices(rest.indices), self.hold(rest.data)
        self.weighted, self.factor = self.zeros(full.size), self.zeros(self.size * self.size)
        self.scratch, self.least_regularization = self.zeros(max(A.rows, A.columns)), 1e-11
        self.solve_cost = n * n + 2 * A.cost
        self.factor_cost = n * n * (3 + BLOCKED_COST * (n / 6 + self.count / 2.0))

    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil:
        cdef Py_ssize_t n = self.size, i, j, k
        cdef double* column
        cdef double entry
        self.softness = softness
        for j in range(n):
            blas.copy(n - j, self.P + j * (n + 1), self.factor + j * (n + 1))
            self.factor[j * (n + 1)] += ridge[j]
        for k in range(self.count):
            blas.scaled(
                n, softness[self.full_rows[k]] ** -0.5, self.full + k * n, self.weighted + k * n
            )
        if self.count:
            blas.syrk(False, n, self.count, 1, self.weighted, n, 1, self.factor, n)
        for i in range(self.rows):
            for j in range(self.starts[i], self.starts[i + 1]):
                column, entry = self.factor + self.columns[j] * n, self.entries[j] / softness[i]
                for k in range(j, self.starts[i + 1]):
                    column[self.columns[k]] += entry * self.entries[k]
        return cholesky.factor_interruptibly(n, self.factor, n)

    cdef int solve(self, double* y, double* u) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.rows):
            u[i] /= self.softness[i]
        self.A.adjoint(u, self.scratch)
        blas.axpy(self.size, 1, self.scratch, y)
        cholesky.solve(self.size, self.factor, self.size, y)
        self.A.apply(y, self.scratch)
        for i in range(self.rows):
            u[i] = self.scratch[i] / self.softness[i] - u[i]


@cython.final
cdef class WideSaddle(BoundedSaddle):
    """For P = XᵀX and an A of bounds and a few dense rows: Cholesky on the side of the rows.

    `full` is X above those rows. The bounds and the ridge make a diagonal, which is eliminated.
    """

    cdef Py_ssize_t count, first
    cdef int* full_rows
    cdef double* full
    cdef double* weighted
    cdef double* inverse
    cdef double* factor
    cdef double* forces
    cdef double* scratch

    def __init__(self, shape, full, full_rows, singles):
        super().__init__(shape, singles)
        self.count, self.first = len(full), len(full) - len(full_rows)
        self.full = self.hold(np.ascontiguousarray(full))
        self.full_rows = self.hold_indices(full_rows)
        self.weighted, self.factor = self.zeros(full.size), self.zeros(self.count * self.count)
        self.inverse, self.scratch = self.zeros(self.size), self.zeros(self.size)
        self.forces, self.least_regularization = self.zeros(self.count), 1e-11
        self.solve_cost = 2 * full.size
        self.factor_cost = full.size * (2 + BLOCKED_COST * self.count / 2)

    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil:
        cdef Py_ssize_t n = self.size, m = self.count, k
        self.absorb(ridge, softness, self.inverse)
        for k in range(n):
            self.inverse[k] = 1 / self.inverse[k]
            self.scratch[k] = sqrt(self.inverse[k])
        for k in range(m):
            blas.multiply(n, self.scratch, self.full + k * n, self.weighted + k * n)
        blas.syrk(True, m, n, 1, self.weighted, n, 0, self.factor, m)
        for k in range(m):
            self.factor[k * (m + 1)] += (
                1 if k < self.first else softness[self.full_rows[k - self.first]]
            )
        return cholesky.factor_interruptibly(m, self.factor, m)

    cdef int solve(self, double* y, double* u) except -1 nogil:
        cdef Py_ssize_t n = self.size, m = self.count, k
        self.eliminate(y, u)
        blas.multiply(n, self.inverse, y, self.scratch)
        blas.gemv(True, n, m, self.full, n, self.scratch, self.forces, True)
        for k in range(self.first, m):
            self.forces[k] -= u[self.full_rows[k - self.first]]
        cholesky.solve(m, self.factor, m, self.forces)
        blas.gemv(False, n, m, self.full, n, self.forces, self.scratch, True)
        blas.axpy(n, -1, self.scratch, y)
        blas.multiply(n, self.inverse, y, y)
        for k in range(self.first, m):
            u[self.full_rows[k - self.first]] = self.forces[k]
        self.recover(y, u)
        return 0

"""Solvers for [[P + diag(ridge), Aᵀ], [A, −diag(softness)]]: ADMM's y-step, with a β for each row."""

cimport cython
from scipy.linalg.cython_lapack cimport dgbtrf, dgbtrs

from vmip._linalg cimport blas, cholesky
from vmip._linalg.factors cimport Factor
from vmip._linalg.workspace cimport load, to_array
from vmip._operators.base cimport Operator
from vmip._operators.differences cimport Stencil, tap

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from vmip._linalg.factors import BLOCKED_COST, BandedFactor


cdef class Saddle(Workspace):
    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil:
        """Factor the matrix, and tell whether that worked. `softness` must outlast the solves."""
        raise NotImplementedError

    cdef int solve(self, double* y, double* u) except -1 nogil:
        """Turn the two parts of a right-hand side into those of the solution."""


@cython.final
cdef class SparseSaddle(Saddle):
    """LDLᵀ of the matrix as it is, after the rows with one entry have gone into the diagonal.

    The factor's variables are y, any rows that stand for P, and then the rows `kept`.
    """

    cdef Factor factor
    cdef Py_ssize_t count, singles
    cdef int* kept
    cdef int* single_rows
    cdef int* single_columns
    cdef double* single_entries
    cdef double* fixed
    cdef double* padded
    cdef const double* softness

    def __init__(self, Factor factor, matrix, shape, kept, singles):
        self.rows, self.size = shape
        self.factor, self.fixed = factor, self.hold(factor.pack(matrix))
        self.factor_cost, self.solve_cost = factor.factor_cost, factor.solve_cost
        self.count, self.kept, self.singles = len(kept), self.hold_indices(kept), len(singles[0])
        self.single_rows = self.hold_indices(singles[0])
        self.single_columns = self.hold_indices(singles[1])
        self.single_entries = self.filled(singles[2], self.singles)
        self.padded, self.least_regularization = self.zeros(factor.size), 1e-12

    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil:
        cdef double* values = self.factor.values
        cdef Py_ssize_t* diagonal = self.factor.diagonal
        cdef Py_ssize_t first = self.factor.size - self.count, k
        self.softness = softness
        blas.copy(self.factor.stored, self.fixed, values)
        for k in range(self.size):
            values[diagonal[k]] += ridge[k]
        for k in range(self.singles):
            values[diagonal[self.single_columns[k]]] += (
                self.single_entries[k] * self.single_entries[k] / softness[self.single_rows[k]]
            )
        for k in range(self.count):
            values[diagonal[first + k]] = -softness[self.kept[k]]
        if not self.factor.decompose():
            return False
        for k in range(self.factor.size):
            if (self.factor.pivot(k) > 0) != (k < self.size):
                return False
        return True

    cdef int solve(self, double* y, double* u) except -1 nogil:
        cdef Py_ssize_t first = self.factor.size - self.count, row, k
        cdef double* v = self.padded
        blas.copy(self.size, y, v)
        blas.fill(first - self.size, 0, v + self.size)
        for k in range(self.count):
            v[first + k] = u[self.kept[k]]
        for k in range(self.singles):
            row = self.single_rows[k]
            v[self.single_columns[k]] += self.single_entries[k] * u[row] / self.softness[row]
        self.factor.solve(v)
        blas.copy(self.size, v, y)
        for k in range(self.count):
            u[self.kept[k]] = v[first + k]
        for k in range(self.singles):
            row = self.single_rows[k]
            u[row] = (self.single_entries[k] * y[self.single_columns[k]] - u[row]) / self.softness[row]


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
                self.factor = splu((self.matrix + sparse.diags_array(diagonal * self.scales**2)).tocsc())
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
            blas.scaled(n, softness[self.full_rows[k]] ** -0.5, self.full + k * n, self.weighted + k * n)
        if self.count:
            blas.syrk(False, n, self.count, 1, self.weighted, n, 1, self.factor, n)
        for i in range(self.rows):
            for j in range(self.starts[i], self.starts[i + 1]):
                column, entry = self.factor + self.columns[j] * n, self.entries[j] / softness[i]
                for k in range(j, self.starts[i + 1]):
                    column[self.columns[k]] += entry * self.entries[k]
        return cholesky.factor(n, self.factor, n)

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
cdef class DualBandSaddle(Saddle):
    """For a positive diagonal P and a stencil: LDLᵀ of the band AP⁻¹Aᵀ + diag(softness)."""

    cdef Stencil A
    cdef Factor factor
    cdef double* inverse
    cdef double* fixed
    cdef double* scratch

    def __init__(self, diagonal, Stencil A):
        cdef Py_ssize_t width = A.width - 1, i, back, k
        self.A, self.rows, self.size, self.factor = A, A.rows, A.columns, BandedFactor(A.rows, width)
        self.inverse, self.scratch = self.filled(1 / diagonal, self.size), self.zeros(self.size)
        self.fixed = self.zeros(self.factor.stored)
        self.factor_cost, self.solve_cost = self.factor.factor_cost, self.factor.solve_cost
        for i in range(self.rows):
            for back in range(min(i, width) + 1):
                for k in range(A.width - back):
                    self.fixed[self.factor.diagonal[i] - back] += (
                        tap(A, i, k) * self.inverse[i + k] * tap(A, i - back, k + back)
                    )

    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil:
        cdef double* values = self.factor.values
        cdef Py_ssize_t i
        blas.copy(self.factor.stored, self.fixed, values)
        for i in range(self.rows):
            values[(i + 1) * self.A.width - 1] += softness[i]
        return self.factor.decompose()

    cdef int solve(self, double* y, double* u) except -1 nogil:
        blas.multiply(self.size, self.inverse, y, y)
        self.A.apply(y, self.scratch)
        blas.combine(self.rows, 1, self.scratch, -1, u, u)
        self.factor.solve(u)
        self.A.adjoint(u, self.scratch)
        blas.multiply(self.size, self.inverse, self.scratch, self.scratch)
        blas.axpy(self.size, -1, self.scratch, y)


@cython.final
cdef class PivotedBandSaddle(Saddle):
    """For any diagonal P and a stencil: LU with pivoting of the matrix, with y and u interleaved.

    It is slower than the dual form, but does not square the stencil's condition number.
    `balance` scales the rows, so that the pivots come from the stencil rather than from P.
    """

    cdef Stencil A
    cdef int order, reach, lead
    cdef double balance
    cdef double* diagonal
    cdef double* band
    cdef double* padded
    cdef int* pivots

    def __init__(self, diagonal, Stencil A, double balance):
        self.A, self.rows, self.size, self.balance = A, A.rows, A.columns, balance
        self.order, self.reach = 2 * self.size, A.width | 1
        self.lead, self.diagonal = 3 * self.reach + 1, self.filled(diagonal, self.size)
        self.band, self.padded = self.zeros(<Py_ssize_t>self.lead * self.order), self.zeros(self.order)
        self.pivots = <int*>self.allocate(self.order, sizeof(int))
        self.factor_cost = self.solve_cost = 300.0 * self.order

    cdef inline Py_ssize_t place(self, Py_ssize_t row) noexcept nogil:
        """y[j] is variable 2j, and a row lies in the middle of its stencil."""
        return 2 * (row + (self.A.width - 1) // 2) + 1

    cdef inline void put(self, Py_ssize_t i, Py_ssize_t j, double entry) noexcept nogil:
        self.band[2 * self.reach + i - j + j * self.lead] = entry
        self.band[2 * self.reach + j - i + i * self.lead] = entry

    cdef int decompose(self, const double* ridge, const double* softness) except -1 nogil:
        cdef Py_ssize_t i, k
        cdef int info = 0
        blas.fill(<Py_ssize_t>self.lead * self.order, 0, self.band)
        for i in range(self.size):
            self.put(2 * i, 2 * i, self.diagonal[i] + ridge[i])
            self.put(2 * i + 1, 2 * i + 1, 1)  # a few of these places stay unused
        for i in range(self.rows):
            self.put(self.place(i), self.place(i), -softness[i] * self.balance * self.balance)
            for k in range(self.A.width):
                self.put(self.place(i), 2 * (i + k), self.balance * tap(self.A, i, k))
        dgbtrf(
            &self.order, &self.order, &self.reach, &self.reach, self.band, &self.lead,
            self.pivots, &info,
        )
        return info == 0

    cdef int solve(self, double* y, double* u) except -1 nogil:
        cdef Py_ssize_t i
        cdef int one = 1, info
        for i in range(self.size):
            self.padded[2 * i], self.padded[2 * i + 1] = y[i], 0
        for i in range(self.rows):
            self.padded[self.place(i)] = self.balance * u[i]
        dgbtrs(
            b"N", &self.order, &self.reach, &self.reach, &one, self.band, &self.lead, self.pivots,
            self.padded, &self.order, &info,
        )
        for i in range(self.size):
            y[i] = self.padded[2 * i]
        for i in range(self.rows):
            u[i] = self.balance * self.padded[self.place(i)]

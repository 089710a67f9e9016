"""KKT solvers for a diagonal P and a stencil, in time and memory linear in the length."""

cimport cython
from scipy.linalg.cython_lapack cimport dgbtrf, dgbtrs

from vmip._kkt.base cimport KKTSolver
from vmip._linalg cimport blas, costs
from vmip._linalg.factors cimport Factor
from vmip._linalg.integers cimport blas_int
from vmip._operators.differences cimport Stencil, tap

from vmip._linalg.factors import BandedFactor


@cython.final
cdef class DualBandKKT(KKTSolver):
    """For a positive diagonal P and a stencil: LDLᵀ of the band AP⁻¹Aᵀ + diag(dual_reg)."""

    cdef Stencil A
    cdef Factor factor
    cdef double* inverse
    cdef double* fixed
    cdef double* scratch

    def __init__(self, diagonal, Stencil A):
        cdef Py_ssize_t width = A.width - 1, i, back, k
        self.A, self.rows, self.size = A, A.rows, A.columns
        self.factor = BandedFactor(A.rows, width)
        self.inverse, self.scratch = self.filled(1 / diagonal, self.size), self.zeros(self.size)
        self.fixed = self.zeros(self.factor.stored)
        self.factor_cost, self.solve_cost = self.factor.factor_cost, self.factor.solve_cost
        for i in range(self.rows):
            for back in range(min(i, width) + 1):
                for k in range(A.width - back):
                    self.fixed[self.factor.diagonal[i] - back] += (
                        tap(A, i, k) * self.inverse[i + k] * tap(A, i - back, k + back)
                    )

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        cdef double* values = self.factor.values
        cdef Py_ssize_t i
        blas.copy(self.factor.stored, self.fixed, values)
        for i in range(self.rows):
            values[(i + 1) * self.A.width - 1] += dual_reg[i]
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
cdef class PivotedBandKKT(KKTSolver):
    """For any diagonal P and a stencil: LU with pivoting of the matrix, with y and u interleaved.

    It is slower than the dual form, but does not square the stencil's condition number.
    `balance` scales the rows, so that the pivots come from the stencil rather than from P.
    """

    cdef Stencil A
    cdef blas_int order, reach, lead
    cdef double balance
    cdef double* diagonal
    cdef double* band
    cdef double* padded
    cdef blas_int* pivots

    def __init__(self, diagonal, Stencil A, double balance):
        self.A, self.rows, self.size, self.balance = A, A.rows, A.columns, balance
        self.order, self.reach = 2 * self.size, A.width | 1
        self.lead, self.diagonal = 3 * self.reach + 1, self.filled(diagonal, self.size)
        self.band = self.zeros(<Py_ssize_t>self.lead * self.order)
        self.padded = self.zeros(self.order)
        self.pivots = <blas_int*>self.allocate(self.order, sizeof(blas_int))
        self.solve_cost = costs.substitution(self.order, self.lead * <double>self.order)
        self.factor_cost = self.solve_cost * self.reach

    cdef inline Py_ssize_t place(self, Py_ssize_t row) noexcept nogil:
        """y[j] is variable 2j, and a row lies in the middle of its stencil."""
        return 2 * (row + (self.A.width - 1) // 2) + 1

    cdef inline void put(self, Py_ssize_t i, Py_ssize_t j, double entry) noexcept nogil:
        self.band[2 * self.reach + i - j + j * self.lead] = entry
        self.band[2 * self.reach + j - i + i * self.lead] = entry

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        cdef Py_ssize_t i, k
        cdef blas_int info = 0
        blas.fill(<Py_ssize_t>self.lead * self.order, 0, self.band)
        for i in range(self.size):
            self.put(2 * i, 2 * i, self.diagonal[i] + ridge[i])
            self.put(2 * i + 1, 2 * i + 1, 1)  # a few of these places stay unused
        for i in range(self.rows):
            self.put(self.place(i), self.place(i), -dual_reg[i] * self.balance * self.balance)
            for k in range(self.A.width):
                self.put(self.place(i), 2 * (i + k), self.balance * tap(self.A, i, k))
        dgbtrf(
            &self.order, &self.order, &self.reach, &self.reach, self.band, &self.lead,
            self.pivots, &info,
        )
        return info == 0

    cdef int solve(self, double* y, double* u) except -1 nogil:
        cdef Py_ssize_t i
        cdef blas_int one = 1, info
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

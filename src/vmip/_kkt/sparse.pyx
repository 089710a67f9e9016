"""KKT solvers for sparse data."""

cimport cython

from vmip._kkt.base cimport KKTSolver
from vmip._linalg cimport blas
from vmip._linalg.factors cimport Factor

cdef double REGULARIZATION = 1e-10  # LDLᵀ without pivoting loses its inverse in accuracy


@cython.final
cdef class SparseKKT(KKTSolver):
    """LDLᵀ of the matrix as it is, but that the rows with one entry go into the diagonal.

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
    cdef const double* dual_reg

    def __init__(self, Factor factor, matrix, shape, kept, singles):
        self.rows, self.size = shape
        self.singles, self.single_rows = len(singles[0]), self.hold_indices(singles[0])
        self.single_columns = self.hold_indices(singles[1])
        self.single_entries = self.filled(singles[2], self.singles)
        self.factor, self.fixed = factor, self.hold(factor.pack(matrix))
        self.factor_cost, self.solve_cost = factor.factor_cost, factor.solve_cost
        self.count, self.kept = len(kept), self.hold_indices(kept)
        self.padded, self.least_regularization = self.zeros(factor.size), REGULARIZATION

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        cdef double* values = self.factor.values
        cdef Py_ssize_t* diagonal = self.factor.diagonal
        cdef Py_ssize_t first = self.factor.size - self.count, wrong = 0, k
        self.dual_reg = dual_reg
        blas.copy(self.factor.stored, self.fixed, values)
        for k in range(self.size):
            values[diagonal[k]] += ridge[k]
        for k in range(self.singles):
            values[diagonal[self.single_columns[k]]] += (
                self.single_entries[k] * self.single_entries[k] / dual_reg[self.single_rows[k]]
            )
        for k in range(self.count):
            values[diagonal[first + k]] = -dual_reg[self.kept[k]]
        if not self.factor.decompose():
            return False
        for k in range(self.factor.size):
            wrong += (self.factor.pivot(k) > 0) != (k < self.size)
        self.wrong_signs = <double>wrong / self.factor.size
        return not wrong

    cdef int solve(self, double* y, double* u) except -1 nogil:
        cdef Py_ssize_t first = self.factor.size - self.count, row, k
        cdef double* v = self.padded
        blas.copy(self.size, y, v)
        blas.fill(first - self.size, 0, v + self.size)
        for k in range(self.count):
            v[first + k] = u[self.kept[k]]
        for k in range(self.singles):
            row = self.single_rows[k]
            v[self.single_columns[k]] += self.single_entries[k] * u[row] / self.dual_reg[row]
        self.factor.solve(v)
        blas.copy(self.size, v, y)
        for k in range(self.count):
            u[self.kept[k]] = v[first + k]
        for k in range(self.singles):
            row = self.single_rows[k]
            u[row] = self.single_entries[k] * y[self.single_columns[k]] - u[row]
            u[row] /= self.dual_reg[row]

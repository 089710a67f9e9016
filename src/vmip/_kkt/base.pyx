"""The y-step's linear system, which is also the barrier's.

    [ Q + diag(ridge)   Kᵀ              ] [y]
    [ K                 −diag(dual_reg) ] [u]

A row's dual_reg is the inverse of its penalty. A `KKTSolver` factors this matrix. A `System` is
what a step sees: the Schur complement M, which follows the penalty as that changes.
"""

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address

import numpy as np


cdef class KKTSolver(Workspace):
    cdef int factor_for(self, void* user, const double* ridge, const double* reg) except -1 nogil:
        """Call `decompose`, and note whose matrix the factor then holds."""
        self.user, self.wrong_signs = NULL, 1  # in case of a breakdown, or of Ctrl-C
        if self.decompose(ridge, reg):
            self.user = user
        return self.user != NULL

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        """Factor the matrix, and tell whether that worked. `dual_reg` must outlast the solves."""
        raise NotImplementedError

    cdef int solve(self, double* y, double* u) except -1 nogil:
        """Turn the two parts of a right-hand side into those of the solution."""

    cdef int divide(self, double* y, double* scratch) except -1 nogil:
        """y ← M⁻¹y."""
        blas.fill(self.rows, 0, scratch)
        return self.solve(y, scratch)

    def solution(self, ridge, dual_reg, y, u):
        """Factor and solve in one call. Return None if the factorization breaks down."""
        y, u, self.user = np.array(y, float), np.array(u, float), NULL
        if not self.decompose(address(ridge, self.size), address(dual_reg, self.rows)):
            return None
        self.solve(address(y, self.size), address(u, self.rows))
        return y, u


cdef class System(Workspace):
    cdef void follow(self, const double* penalties) noexcept:
        self.penalties = penalties

    cdef int set_penalty(self, double beta) except -1 nogil:
        raise NotImplementedError

    cdef int solve(self, double* x) except -1 nogil:
        """x ← M⁻¹x."""
        raise NotImplementedError

    def solution(self, double beta, x):
        """Set the penalty and solve in one call."""
        x = np.array(x, float)
        self.set_penalty(beta)
        self.solve(address(x, self.size))
        return x

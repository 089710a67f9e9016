"""Test whether the iterates' moves prove a problem infeasible or unbounded.

In floating point, a certificate only shows that any solution is very large. It is accepted when
that size is REMOTE times the size that the data suggest, and its own equations hold to ACCURACY.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport to_array
from vmip._loop.status cimport INFEASIBLE, RUNNING, UNBOUNDED
from vmip._kernels.pieces cimport wall

cdef double REMOTE = 1e7
cdef double ACCURACY = 1e-8
cdef double ROUNDING = 1e-11  # a sum below this share of its terms has no sign


@cython.final
cdef class Certificates(Workspace):
    def __init__(self, Judge judge):
        self.judge = judge
        self.ray, self.product = self.zeros(judge.size), self.zeros(judge.size)
        self.separator, self.image = self.zeros(judge.rows), self.zeros(judge.rows)

    cdef int verdict(self, const double* y_move, const double* u_move) except -1 nogil:
        if self.judge.best.primal > self.judge.tolerance and self.proves_infeasible(u_move):
            return INFEASIBLE
        if self.judge.best.dual > self.judge.tolerance and self.proves_unbounded(y_move):
            return UNBOUNDED
        return RUNNING

    cdef int proves_infeasible(self, const double* direction) except -1 nogil:
        """Aᵀv = 0, and upperᵀv₊ − lowerᵀv₋ < 0."""
        cdef Py_ssize_t m = self.judge.rows, i
        cdef double* v = self.separator
        cdef double support = 0, terms = 0, length = 0, residual = 0, extent = 1, term
        for i in range(m):
            term = direction[i] * wall(self.judge.pieces, i, direction[i])
            v[i] = direction[i] if term < INFINITY else 0
            if v[i] != 0:
                support, terms = support + term, terms + fabs(term)
                length = max(length, fabs(v[i]) / self.judge.row_scales[i])
        if not support < -ROUNDING * terms:
            return False
        self.judge.A.adjoint(v, self.product)
        for i in range(self.judge.size):
            residual = max(residual, fabs(self.product[i]) * self.judge.column_scales[i])
            extent = max(extent, fabs(self.judge.best_y[i]) / self.judge.column_scales[i])
        return residual <= ACCURACY * length and REMOTE * extent * residual <= -support

    cdef int proves_unbounded(self, const double* direction) except -1 nogil:
        """Pd = 0, Ad meets no bound, and the objective falls along d."""
        cdef Py_ssize_t n = self.judge.size, i
        cdef double rate = blas.dot(n, self.judge.linear, direction), length = 0, terms = 0
        cdef double residual = 0, slope, bound
        if not rate < 0:
            return False
        self.judge.A.apply(direction, self.image)
        for i in range(self.judge.rows):
            slope = self.judge.pieces.up[i] if self.image[i] > 0 else self.judge.pieces.down[i]
            bound = self.judge.pieces.upper[i] if self.image[i] > 0 else self.judge.pieces.lower[i]
            if fabs(bound) < INFINITY and slope < INFINITY:
                rate += slope * fabs(self.image[i])
            elif fabs(bound) < INFINITY:
                residual = max(residual, fabs(self.image[i]) * self.judge.row_scales[i])
        for i in range(n):
            length = max(length, fabs(direction[i]) / self.judge.column_scales[i])
            terms += fabs(self.judge.linear[i] * direction[i])
        if not (residual <= ACCURACY * length and rate < -ROUNDING * terms):
            return False
        self.judge.g.hessian.apply(direction, self.product)
        for i in range(n):
            residual = max(
                residual, self.judge.cost * fabs(self.product[i]) * self.judge.column_scales[i]
            )
        blas.copy(n, direction, self.ray)
        return residual <= ACCURACY * length and REMOTE * residual <= -self.judge.cost * rate

    def certificate(self, bint infeasible):
        """Return v or d, with largest entry 1."""
        found = (
            to_array(self.separator, self.judge.rows) if infeasible
            else to_array(self.ray, self.judge.size)
        )
        return found / abs(found).max()

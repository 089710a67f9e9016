"""Conjugate gradients (Hestenes and Stiefel), where a ridge leaves only a linear system.

They take the place of sweeps until the working set has its Gram matrix.
"""

cimport cython
from libc.math cimport INFINITY

from vmip._linalg cimport blas


@cython.final
cdef class ConjugateGradients(Workspace):
    def __init__(self, WorkingSet subset):
        self.subset = subset

    cdef int restart(self) except -1 nogil:
        """Precondition by the diagonal, except where the Hessian is a ridge plus a low rank."""
        cdef Py_ssize_t size = self.subset.rows, slot, k
        cdef bint wide = self.subset.count > self.subset.design.samples
        cdef double diagonal
        if size > self.capacity:
            with gil:
                self.ridge = <double*>self.grown(self.ridge, 0, 5 * size * sizeof(double))
            self.capacity, self.inverse, self.slope = size, self.ridge + size, self.ridge + 2 * size
            self.direction, self.product = self.ridge + 3 * size, self.ridge + 4 * size
        for k in range(size):
            slot = k % self.subset.count
            self.ridge[k] = self.subset.penalty.alpha * self.subset.penalty.ridge[slot]
            diagonal = self.subset.total_curvature * self.subset.penalty.norms[slot] ** 2
            diagonal = self.ridge[k] + (0 if wide and self.ridge[k] > 0 else diagonal)
            self.inverse[k] = 1 / diagonal if self.subset.penalty.norms[slot] > 0 else 0
        blas.fill(size, 0, self.direction)
        self.alignment = INFINITY
        return 0

    cdef int cycle(self, Py_ssize_t limit) except -1 nogil:
        """Take so many steps, and return their number."""
        cdef Py_ssize_t size = self.subset.rows, _, k
        cdef double* w = self.subset.w
        cdef double* correlation = self.subset.correlation
        cdef double alignment, curvature
        for _ in range(limit):
            for k in range(size):
                self.slope[k] = correlation[k] - self.ridge[k] * w[k]
            blas.multiply(size, self.inverse, self.slope, self.product)
            alignment = blas.dot(size, self.slope, self.product)
            if not alignment > 0:
                break
            blas.combine(
                size, 1, self.product, alignment / self.alignment, self.direction, self.direction
            )
            self.alignment = alignment
            self.subset.apply(self.direction, self.product)
            blas.multiply(size, self.ridge, self.direction, self.slope)
            blas.axpy(size, 1, self.product, self.slope)
            curvature = blas.dot(size, self.direction, self.slope)
            if not curvature > 0:
                break
            blas.axpy(size, alignment / curvature, self.direction, w)
            blas.axpy(size, -alignment / curvature, self.product, correlation)
        self.count += limit
        return limit

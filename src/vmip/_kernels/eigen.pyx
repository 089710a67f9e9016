"""A part of the spectrum of a symmetric matrix.

After the reduction to a tridiagonal matrix, counting the eigenvalues below a level costs nothing.
So a caller can choose the side that it wants, and pay for those eigenvectors alone.
"""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport isfinite
from scipy.linalg.cython_lapack cimport dormtr, dstedc, dstemr, dsytrd

from vmip._linalg cimport blas

from vmip._base.memory import require_memory

cdef double FEW = 0.15  # of the eigenvectors; for more, divide and conquer finds all of them sooner
cdef enum:
    BLOCK = 64  # LAPACK's widest panel


@cython.final
cdef class Eigensolver(Workspace):
    def __init__(self, Py_ssize_t order):
        """It serves for matrices up to this order."""
        require_memory(3.0 * order * order, "an eigenvalue decomposition")
        self.work_size, self.integer_size = (order + BLOCK) * (order + BLOCK), 10 * order
        self.matrix, self.vectors = self.zeros(order * order), self.zeros(order * order)
        self.values, self.diagonal = self.zeros(order), self.zeros(order)
        self.subdiagonal, self.reflectors = self.zeros(order), self.zeros(order)
        self.work = self.zeros(self.work_size + 2 * order)
        self.integers = <blas_int*>self.allocate(self.integer_size + 2 * order, sizeof(blas_int))
        self.supports = self.integers + self.integer_size

    cdef bint reduce(self, Py_ssize_t order) noexcept nogil:
        """Make `matrix` tridiagonal, and tell whether it is finite."""
        cdef blas_int info = 0
        self.order = order
        dsytrd(
            b"L", &self.order, self.matrix, &self.order, self.diagonal, self.subdiagonal,
            self.reflectors, self.work, &self.work_size, &info,
        )
        return isfinite(blas.total(order, self.diagonal) + blas.total(order - 1, self.subdiagonal))

    cdef Py_ssize_t count_below(self, double level) noexcept nogil:
        """Count the negative pivots of the matrix less the level, by Sylvester's law of inertia."""
        cdef Py_ssize_t count = 0, i
        cdef double pivot = 1, entry = 0
        for i in range(self.order):
            pivot = (self.diagonal[i] - level - entry * (entry / pivot)) or DBL_MIN
            count, entry = count + (pivot < 0), self.subdiagonal[i]
        return count

    cdef bint find(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Put so many eigenpairs, in rising order from `first`, at the start of their arrays."""
        cdef blas_int n = self.order, low = first + 1, high = first + count, wanted = count
        cdef blas_int found = 0, info = 1
        cdef bint relative = False
        cdef double unused = 0
        cdef double* spare = self.work + self.work_size
        cdef Py_ssize_t k
        if not count:
            return True
        if count <= FEW * n:
            blas.copy(n, self.diagonal, spare)
            blas.copy(n, self.subdiagonal, spare + n)
            dstemr(
                b"V", b"I", &n, spare, spare + n, &unused, &unused, &low, &high, &found,
                self.values, self.vectors, &n, &n, self.supports, &relative, self.work,
                &self.work_size, self.integers, &self.integer_size, &info,
            )
        if info or found != wanted:
            dstedc(
                b"I", &n, self.diagonal, self.subdiagonal, self.vectors, &n, self.work,
                &self.work_size, self.integers, &self.integer_size, &info,
            )
            blas.copy(count, self.diagonal + first, self.values)
            for k in range(count if first else 0):
                blas.copy(n, self.vectors + (first + k) * n, self.vectors + k * n)
        if not info:
            dormtr(
                b"L", b"L", b"N", &n, &wanted, self.matrix, &n, self.reflectors, self.vectors, &n,
                self.work, &self.work_size, &info,
            )
        return not info

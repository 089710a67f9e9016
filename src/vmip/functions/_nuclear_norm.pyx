"""The nuclear norm."""

cimport cython
from libc.math cimport NAN, isfinite, sqrt
from scipy.linalg.cython_lapack cimport dgesdd

from vmip._kernels.base cimport Kernel, PLQTable, describe
from vmip._kernels.eigen cimport Eigensolver
from vmip._linalg cimport blas
from vmip._linalg.integers cimport blas_int

import math

import numpy as np

from vmip._base.validate import LARGEST_INDEX, as_count, as_number
from vmip.functions._base import Function, Norms, spread

# The Gram matrix gives the subgradient with an error of ε (σ₁ / threshold)². Up to this ratio, that
# is below any useful tolerance.
cdef double GRAM_RATIO = 500


class NuclearNorm(Function):
    """weight · the sum of the singular values of ``x.reshape(shape)``.

    Parameters
    ----------
    shape : (int, int)
    weight : float

    Examples
    --------
    >>> from vmip.functions import NuclearNorm
    >>> NuclearNorm((2, 2))([3.0, 0.0, 0.0, -4.0])
    7.0
    """

    _vector = "weight"

    def __init__(self, shape, weight=1.0):
        if np.shape(shape) != (2,):
            raise ValueError(f"shape must be a pair of integers, not {shape!r}")
        self.shape = (as_count(shape[0], "shape"), as_count(shape[1], "shape"))
        self.weight = as_number(weight, "weight")
        if 8 * self.size > LARGEST_INDEX:
            raise ValueError(f"shape {shape} is too large for LAPACK's integers")

    @property
    def size(self):
        return math.prod(self.shape)

    def _as_vector(self, value, size):
        return as_number(value, "weight")

    def _kernel(self, size, scale=1.0):
        return SingularValueSum(self.shape, scale * self.weight)

    def _norms(self, size):
        return Norms(slope=spread(self.weight, min(self.shape)))


@cython.final
cdef class SingularValueSum(Kernel):
    """weight · the nuclear norm of x, read as a C-order matrix."""

    cdef blas_int rows, columns, rank, work_size  # of the transpose, which is what LAPACK sees
    cdef double weight
    cdef Eigensolver eigen
    cdef double* matrix
    cdef double* left
    cdef double* singular
    cdef double* right
    cdef double* work
    cdef blas_int* integer_work

    def __init__(self, shape, double weight):
        self.columns, self.rows = shape
        self.size, self.rank = shape[0] * shape[1], min(shape)
        self.weight, self.has_prox, self.eigen = weight, True, Eigensolver(self.rank)
        self.matrix, self.singular = self.zeros(self.size), self.zeros(self.rank)
        self.left = self.zeros(<Py_ssize_t>self.rows * self.rank)
        self.right = self.zeros(<Py_ssize_t>self.rank * self.columns)
        self.integer_work = <blas_int*>self.allocate(8 * self.rank, sizeof(blas_int))
        self.work, self.work_size = self.zeros(1), -1
        self.decompose(self.matrix, b"S")  # with no work space, LAPACK reports what it wants
        self.work_size = max(int(self.work[0]), 10 * max(shape))
        self.work = self.zeros(self.work_size)

    def mixing(self):
        return np.zeros((2, self.size), np.intc)

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef double slope = self.weight * sqrt(<double>self.rank / self.size)
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, 0, 0, slope, slope, 0)
        return False

    cdef bint decompose(self, const double* x, char* vectors) noexcept nogil:
        cdef blas_int info = 0
        if not isfinite(blas.largest(self.size, x)):
            return False
        blas.copy(self.size, x, self.matrix)
        dgesdd(
            vectors, &self.rows, &self.columns, self.matrix, &self.rows, self.singular,
            self.left, &self.rows, self.right, &self.rank,
            self.work, &self.work_size, self.integer_work, &info,
        )
        return info == 0

    cdef double value(self, const double* x) except? -1 nogil:
        if not self.decompose(x, b"N"):
            return NAN
        return self.weight * blas.total(self.rank, self.singular)

    cdef bint shrink_by_gram(self, const double* v, double threshold, double* out) noexcept nogil:
        """Find only the singular vectors above the threshold, on the matrix's shorter side."""
        cdef Py_ssize_t m = self.rows, n = self.columns, rank = self.rank, kept, k
        cdef double* vectors = self.eigen.vectors
        cdef Py_ssize_t long_side = max(m, n)
        cdef bint tall = m > n
        blas.syrk(tall, rank, long_side, 1, v, m, 0, self.eigen.matrix, rank)
        if not self.eigen.reduce(rank):
            return False
        kept = rank - self.eigen.count_below(threshold**2)
        if self.eigen.count_below((GRAM_RATIO * threshold) ** 2) < rank:
            return False
        if not self.eigen.find(rank - kept, kept):
            return False
        # The matrix times those vectors has columns of length σ.
        blas.gemm(
            not tall, False, long_side, kept, rank, 1, v, m, vectors, rank, 0, self.matrix,
            long_side,
        )
        for k in range(kept):
            blas.scale(
                long_side, 1 - threshold / sqrt(self.eigen.values[k]), self.matrix + k * long_side
            )
        blas.gemm(
            False, True, m, n, kept, 1, self.matrix if tall else vectors, m,
            vectors if tall else self.matrix, n, 0, out, m,
        )
        return True

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef double threshold = self.weight * step[0]
        cdef Py_ssize_t kept = 0
        if threshold**2 > 0 and self.shrink_by_gram(v, threshold, out):
            return 0
        if not self.decompose(v, b"S"):
            blas.fill(self.size, NAN, out)
            return 0
        while kept < self.rank and self.singular[kept] > threshold:
            blas.scale(self.rows, self.singular[kept] - threshold, self.left + kept * self.rows)
            kept += 1
        blas.gemm(
            False, False, self.rows, self.columns, kept, 1, self.left, self.rows,
            self.right, self.rank, 0, out, self.rows,
        )
        return 0

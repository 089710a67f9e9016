"""Functions of the eigenvalues of a symmetric matrix.

X ↦ DXD, for a positive diagonal D, keeps the semidefinite cone and adds a constant to log det X.
So the prox takes any steps of the form tᵢtⱼ, and the engine learns a unit for each row and column.
"""

cimport cython
from libc.math cimport INFINITY, M_SQRT2, NAN, fabs, log, sqrt

from vmip._kernels.base cimport Kernel
from vmip._kernels.eigen cimport Eigensolver
from vmip._kernels.scalars cimport positive_root
from vmip._linalg cimport blas, cholesky

import numpy as np

from vmip._base.validate import as_count
from vmip.functions._base import Function

cdef double SLACK = 1e-9  # of the largest entry: a projection is semidefinite only to rounding


class _OfSymmetric(Function):
    def __init__(self, order):
        self.order = as_count(order, "order")

    @property
    def size(self):
        return self.order**2


class SemidefiniteCone(_OfSymmetric):
    """The set where ``x.reshape(order, order)`` is symmetric and positive semidefinite.

    Parameters
    ----------
    order : int

    Examples
    --------
    >>> from vmip.functions import SemidefiniteCone
    >>> SemidefiniteCone(2).prox([0.0, 2.0, 2.0, 0.0]).round(6)
    array([1., 1., 1., 1.])
    """

    def _kernel(self, size, scale=1.0):
        return SemidefiniteCones([self.order], False)


class NegativeLogDet(_OfSymmetric):
    """−log det X, where ``X = x.reshape(order, order)`` is symmetric and positive definite.

    Parameters
    ----------
    order : int

    Examples
    --------
    >>> from vmip.functions import NegativeLogDet
    >>> NegativeLogDet(2).prox([0.0, 0.0, 0.0, 1.5]).round(6) + 0
    array([1., 0., 0., 2.])
    """

    def _kernel(self, size, scale=1.0):
        return LogDetBarrier(self.order, scale)


cdef class SymmetricKernel(Kernel):
    """A sum over consecutive matrices. A subclass gives the prox of one, and its value.

    A `packed` matrix is its lower triangle by columns, times √2 off the diagonal.
    """

    cdef object orders
    cdef Py_ssize_t* order
    cdef Py_ssize_t count
    cdef bint packed
    cdef Eigensolver eigen
    cdef double* units  # the diagonal of D
    cdef double* result

    def __init__(self, orders, bint packed):
        self.orders, self.order, self.count = orders, self.hold_offsets(orders), len(orders)
        self.packed, self.has_prox = packed, True
        self.size = sum([self.length(n) for n in orders])
        self.eigen, self.units = Eigensolver(max(orders)), self.zeros(max(orders))
        self.result = self.zeros(max(orders) ** 2)

    cdef inline Py_ssize_t length(self, Py_ssize_t n) noexcept nogil:
        return n * (n + 1) // 2 if self.packed else n * n

    cdef inline Py_ssize_t place(self, Py_ssize_t n, Py_ssize_t j) noexcept nogil:
        """That of the diagonal entry of column j. The rest of the column follows it."""
        return j * n - j * (j - 1) // 2 if self.packed else j * (n + 1)

    def accepts(self, steps):
        return np.array_equal(steps, steps[self.blocks()])

    def blocks(self):
        lengths = np.array([self.length(n) for n in self.orders])
        return np.repeat((np.cumsum(lengths) - lengths).astype(np.intc), lengths)

    def mixing(self):
        pairs = {}
        for n in set(self.orders):
            lines = np.triu_indices(n) if self.packed else np.divmod(np.arange(n * n), n)
            pairs[n] = np.array([self.place(n, j) for j in range(n)])[np.array(lines)]
        return np.hstack([pairs[n] for n in self.orders], dtype=np.intc) + self.blocks()

    cdef void read(self, Py_ssize_t n, const double* x, double* out) noexcept nogil:
        """Write the lower triangle of DXD, for the symmetric part of X."""
        cdef const double* column
        cdef Py_ssize_t i, j
        for j in range(n):
            column = x + self.place(n, j) - j
            out[j * n + j] = column[j] * self.units[j] * self.units[j]
            for i in range(j + 1, n):
                out[j * n + i] = self.units[i] * self.units[j] * (
                    column[i] / M_SQRT2 if self.packed else (column[i] + x[i * n + j]) / 2
                )

    cdef void write(self, Py_ssize_t n, double* out) noexcept nogil:
        """Undo `read` on `result`."""
        cdef double weight = M_SQRT2 if self.packed else 1
        cdef double* column
        cdef Py_ssize_t i, j
        for j in range(n):
            self.units[j] = 1 / self.units[j]
        for j in range(n):
            column = out + self.place(n, j) - j
            column[j] = self.result[j * n + j] * self.units[j] * self.units[j]
            for i in range(j + 1, n):
                column[i] = self.result[j * n + i] * weight * self.units[i] * self.units[j]
        if not self.packed:
            blas.mirror(0, n, out, 1, n)

    cdef bint transform(self, Py_ssize_t n) noexcept nogil:
        """Replace `result` by its prox with step 1, and tell whether that worked."""
        return False

    cdef void add_squares(self, Py_ssize_t n, Py_ssize_t count, double kept) noexcept nogil:
        """result ← kept · result + Σ |value| · vector vectorᵀ."""
        cdef Py_ssize_t k
        for k in range(count):
            blas.scale(n, sqrt(fabs(self.eigen.values[k])), self.eigen.vectors + k * n)
        blas.syrk(False, n, count, 1, self.eigen.vectors, n, kept, self.result, n)

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t start = 0, n, k, j
        for k in range(self.count):
            n = self.order[k]
            for j in range(n):
                self.units[j] = 1 / sqrt(sqrt(step[start + self.place(n, j)]))
            self.read(n, v + start, self.result)
            blas.copy(n * n, self.result, self.eigen.matrix)
            if not (self.eigen.reduce(n) and self.transform(n)):
                blas.fill(n * n, NAN, self.result)
            self.write(n, out + start)
            start += self.length(n)
        return 0

    cdef bint factor(self, Py_ssize_t n, const double* x, double slack) noexcept nogil:
        """Put the Cholesky factor of X + slack · I in `result`, if X is symmetric and has one."""
        cdef double most = SLACK * blas.largest(self.length(n), x)
        cdef Py_ssize_t i, j
        blas.fill(n, 1, self.units)
        self.read(n, x, self.result)
        for j in range(n):
            self.result[j * (n + 1)] += slack
            for i in range(0 if self.packed else j):
                if not fabs(x[j * n + i] - x[i * n + j]) <= most:
                    return False
        return cholesky.factor(n, self.result, n)


@cython.final
cdef class SemidefiniteCones(SymmetricKernel):
    cdef bint transform(self, Py_ssize_t n) noexcept nogil:
        """Keep the positive part, or take away the negative one, whichever has the lower rank."""
        cdef Py_ssize_t negative = self.eigen.count_below(0)
        cdef bint few = 2 * negative < n
        if not self.eigen.find(0 if few else negative, negative if few else n - negative):
            return False
        self.add_squares(n, negative if few else n - negative, few)
        return True

    cdef double value(self, const double* x) except? -1 nogil:
        cdef Py_ssize_t k, n
        for k in range(self.count):
            n = self.order[k]
            if not self.factor(n, x, SLACK * blas.largest(self.length(n), x) or 1):
                return INFINITY
            x += self.length(n)
        return 0

    cdef double feasible_value(self, const double* x) except? -1 nogil:
        return 0


@cython.final
cdef class LogDetBarrier(SymmetricKernel):
    cdef double weight

    def __init__(self, Py_ssize_t order, double weight):
        super().__init__([order], False)
        self.weight = weight

    cdef bint transform(self, Py_ssize_t n) noexcept nogil:
        """Each eigenvalue λ becomes the positive root of t² − λt − weight."""
        cdef Py_ssize_t k
        if not self.eigen.find(0, n):
            return False
        for k in range(n):
            self.eigen.values[k] = positive_root(self.eigen.values[k], self.weight)
        self.add_squares(n, n, 0)
        return True

    cdef double value(self, const double* x) except? -1 nogil:
        cdef Py_ssize_t n = self.order[0], j
        cdef double total = 0
        if not self.factor(n, x, 0):
            return INFINITY
        for j in range(n):
            total += log(self.result[j * (n + 1)])
        return -2 * self.weight * total

"""A function with a prox, behind a matrix."""

cimport cython
from libc.math cimport INFINITY

from vmip._base cimport signals
from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas
from vmip._operators.base cimport Operator

import numpy as np

from vmip._operators.composite import Gram
from vmip._operators.spectrum import largest_eigenvalue

cdef double PROX_TOLERANCE = 1e-14  # of the terms of the residual
cdef enum:
    MOST_IDLE_STEPS = 2000  # in which the residual does not halve


@cython.final
cdef class Lifted(Kernel):
    """inner(Kx). A solver gives z = Kx rows of its own, and takes the prox of `inner` alone."""

    cdef readonly Kernel inner
    cdef readonly Operator K
    cdef double* image

    def __init__(self, Kernel inner, Operator K):
        self.inner, self.K, self.size, self.has_prox = inner, K, K.columns, True
        self.image = self.zeros(K.rows)

    cdef double value(self, const double* x) except? -1 nogil:
        self.K.apply(x, self.image)
        return self.inner.value(self.image)

    cdef double feasible_value(self, const double* x) except? -1 nogil:
        self.K.apply(x, self.image)
        return self.inner.feasible_value(self.image)

    def prox_at(self, const double[::1] v, steps):
        """Ascend the dual by FISTA, with the restarts of O'Donoghue and Candès."""
        cdef Py_ssize_t m = self.K.rows, idle = 0, age = 0
        cdef double gain = largest_eigenvalue(Gram(self.K, 1).matvec, self.size, tight=False) or 1
        cdef double step = steps[0], length = step * gain, least = INFINITY, residual = INFINITY
        cdef double[::1] x = np.empty(self.size), lengths = np.full(m, length)
        cdef double[:, ::1] work = np.zeros((4, m))
        cdef double* u = &work[0, 0]  # the multiplier times the length, so it has the units of Kx
        cdef double* ahead = &work[1, 0]
        cdef double* move = &work[2, 0]
        cdef double* z = &work[3, 0]
        cdef double terms = gain**0.5 * blas.norm(self.size, &v[0])
        with nogil:
            while idle < MOST_IDLE_STEPS and residual > PROX_TOLERANCE * terms:
                signals.handle()
                self.K.adjoint(ahead, &x[0])
                blas.combine(self.size, 1, &v[0], -1 / gain, &x[0], &x[0])
                self.K.apply(&x[0], self.image)
                blas.axpy(m, 1, self.image, ahead)
                self.inner.prox(ahead, &lengths[0], z)
                blas.axpy(m, -1, z, ahead)
                blas.axpy(m, -1, z, self.image)
                blas.combine(m, 1, ahead, -1, u, move)
                blas.copy(m, ahead, u)
                age = age + 1 if blas.dot(m, self.image, move) > 0 else 0
                blas.axpy(m, age / (age + 3.0), move, ahead)
                residual, idle = blas.norm(m, self.image), idle + 1
                if residual < least / 2:
                    least, idle = residual, 0
        return np.asarray(x)

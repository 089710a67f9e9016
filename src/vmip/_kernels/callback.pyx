"""A function that is known through calls."""

cimport cython
from libc.math cimport NAN, fabs

from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas
from vmip._operators.base cimport Operator
from vmip._operators.routines cimport Routine

cdef double DIFFERENCE = 1e-4  # the relative step of a difference quotient


@cython.final
cdef class CalledFunction(Kernel):
    """scale · h. Any routine may be None, and `hessian` bounds the curvature of the whole."""

    cdef Routine value_of, prox_of, gradient_of
    cdef double scale
    cdef double* scratch

    def __init__(
        self, Py_ssize_t size, double scale, Routine value, Routine prox, Routine gradient,
        Operator hessian=None,
    ):
        self.size, self.scale, self.hessian = size, scale, hessian
        self.value_of, self.prox_of, self.gradient_of = value, prox, gradient
        self.has_prox, self.smooth = prox is not None, gradient is not None
        self.scratch = self.zeros(2 * size if self.smooth else 0)

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double value = NAN
        if self.value_of is not None:
            self.value_of.map(self.size, x, 1, &value)
        return self.scale * value

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        return self.prox_of.prox(self.size, v, self.scale * step[0], out)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        self.gradient_of.map(self.size, x, self.size, out)
        blas.scale(self.size, self.scale, out)
        return 0

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        """The terms are hidden, so see how the gradient moves when each entry of x does."""
        cdef double* nearby = self.scratch + self.size
        cdef Py_ssize_t i
        blas.scatter(self.size, 0, x, self.scratch)
        blas.combine(self.size, 1, x, DIFFERENCE, self.scratch, self.scratch)
        self.gradient(self.scratch, nearby)
        self.gradient(x, out)
        for i in range(self.size):
            out[i] = fabs(out[i]) + fabs(nearby[i] - out[i]) / DIFFERENCE
        return 0

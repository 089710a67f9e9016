"""A function that the user wrote."""

cimport cython

from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport load, to_array

from vmip._operators.base import Diagonal
from vmip._validate import as_real


@cython.final
cdef class PythonFunction(Kernel):
    """scale · h, from Python callables. They get copies, which they may keep or change."""

    cdef object value_of, prox_of, gradient_of
    cdef double scale

    def __init__(self, Py_ssize_t size, double scale, value, prox, gradient, lipschitz):
        self.size, self.scale = size, scale
        self.value_of, self.prox_of, self.gradient_of = value, prox, gradient
        self.has_prox, self.smooth = prox is not None, gradient is not None
        if lipschitz is not None:
            self.hessian = Diagonal(scale * lipschitz, size)

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double value = 0
        with gil:
            _store(self.value_of(to_array(x, self.size)), "value", 1, &value)
        return self.scale * value

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        with gil:
            point = self.prox_of(to_array(v, self.size), self.scale * step[0])
            return _store(point, "prox", self.size, out)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        with gil:
            _store(self.gradient_of(to_array(x, self.size)), "gradient", self.size, out)
        blas.scale(self.size, self.scale, out)
        return 0


cdef int _store(returned, name, Py_ssize_t count, double* out) except -1:
    returned = as_real(returned, f"what {name} returns")
    if returned.size != count:
        raise ValueError(f"{name} must return {count} entries, not shape {returned.shape}")
    return load(returned, count, out)

"""The second-order cone."""

cimport cython
from libc.math cimport sqrt

from vmip._kernels.sets cimport Cones

from vmip.functions._base import Function


class SecondOrderCone(Function):
    """The set ‖x[1:]‖₂ ≤ x[0].

    Examples
    --------
    >>> from vmip.functions import SecondOrderCone
    >>> SecondOrderCone().prox([0.0, 3.0, 4.0])
    array([2.5, 1.5, 2. ])
    """

    def _kernel(self, size, scale=1.0):
        return SecondOrderCones([size])


@cython.final
cdef class SecondOrderCones(Cones):
    cdef int project(
        self, Py_ssize_t cone, const double* v, const double* step, double* out
    ) except -1 nogil:
        cdef Py_ssize_t n = self.starts[cone + 1] - self.starts[cone], i
        cdef double length = 0, kept = 1
        for i in range(1, n):
            length += v[i] * v[i]
        length, out[0] = sqrt(length), v[0]
        if length <= -v[0]:
            out[0] = kept = 0
        elif not length <= v[0]:
            out[0] = (v[0] + length) / 2
            kept = out[0] / length
        for i in range(1, n):
            out[i] = kept * v[i]
        return 0

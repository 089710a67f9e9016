from libc.math cimport INFINITY

from vmip._kernels.base cimport Kernel


cdef class Pieces(Kernel):
    cdef double* lower
    cdef double* upper
    cdef double* down
    cdef double* up
    cdef double* softness


cdef inline double wall(Pieces f, Py_ssize_t i, double side) noexcept nogil:
    """Return the bound that constrains row i on the side of this sign, or an infinity."""
    if side > 0:
        return f.upper[i] if f.up[i] == INFINITY and f.softness[i] == 0 else INFINITY
    return f.lower[i] if f.down[i] == INFINITY and f.softness[i] == 0 else -INFINITY

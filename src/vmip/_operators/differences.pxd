from vmip._operators.base cimport Operator


cdef class Stencil(Operator):
    cdef readonly object taps
    cdef readonly Py_ssize_t width
    cdef double* values
    cdef bint varies


cdef inline double tap(Stencil D, Py_ssize_t row, Py_ssize_t k) noexcept nogil:
    """The entry (row, row + k)."""
    return D.values[k * D.rows + row] if D.varies else D.values[k]

from vmip._linalg.workspace cimport Workspace


cdef class Anderson(Workspace):
    cdef Py_ssize_t size, count
    cdef bint active, extrapolated
    cdef double length
    cdef double* scales  # of the norm in which residuals are measured
    cdef double* argument
    cdef double* value
    cdef double* residual
    cdef double* value_changes
    cdef double* residual_changes
    cdef double* gram
    cdef double* overlaps  # of the residual with each of its changes
    cdef double* correction

    cdef void restart(self) noexcept nogil
    cdef bint extrapolate(self, const double* value) noexcept nogil
    cdef void record(self, const double* value, const double* residual) noexcept nogil
    cdef bint mix(self) noexcept nogil

from vmip._linalg.workspace cimport Workspace


cdef class Family(Workspace):
    cdef readonly Py_ssize_t samples, tasks
    cdef readonly bint quadratic
    cdef readonly double value, null_value, intercept
    cdef double* data
    cdef double* weights
    cdef double* fit  # Xw, for the caller to fill
    cdef double* residual  # −∇loss(fit)
    cdef double* curvature

    cdef void evaluate(self) noexcept nogil
    cdef void find_curvature(self) noexcept nogil
    cdef double gap(self, double share) noexcept nogil

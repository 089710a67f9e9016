from vmip._linalg.workspace cimport Workspace

cdef double LEAST_CURVATURE
cdef double INTERCEPT_TOLERANCE
cdef enum:
    MOST_INTERCEPT_STEPS = 200


cdef class Family(Workspace):
    cdef readonly Py_ssize_t samples, tasks
    cdef readonly bint quadratic
    cdef readonly double value, null_value  # both less the infimum
    cdef readonly double infimum  # over all fits
    cdef double scale  # a typical curvature
    cdef double origin  # the size of what is added to the fit
    cdef double* data
    cdef double* weights
    cdef double* fit  # Xw, for the caller to fill
    cdef double* residual  # −∇loss(fit)
    cdef double* curvature

    cdef void evaluate(self) noexcept nogil
    cdef void find_curvature(self) noexcept nogil
    cdef double gap(self, double share) noexcept nogil

from vmip._regression.families cimport Family


cdef class Multinomial(Family):
    cdef Py_ssize_t rows, classes
    cdef bint has_intercept
    cdef int* labels
    cdef double* shares  # of the weight, for each class
    cdef double* intercepts
    cdef double* step
    cdef double* losses  # of each row
    cdef double* totals
    cdef double* scratch
    cdef double* local  # the probabilities at the fit
    cdef double* chances  # those at the last `find_curvature`
    cdef double* factor  # Cholesky's, of the intercepts' Hessian at the latter
    cdef double* local_factor

    cdef void expand(self) noexcept nogil
    cdef bint factor_hessian(self, double* out) noexcept nogil
    cdef void weigh(self, double* v) noexcept nogil
    cdef void average(self, const double* v) noexcept nogil

from vmip._kernels.calculus cimport Transformed
from vmip._kernels.plq cimport PLQ


cdef class Substituted(Transformed):
    cdef PLQ own, given  # the tables in z and in x
    cdef bint exact
    cdef double* a
    cdef double* b
    cdef double* point
    cdef double* steps

    cdef void recover(self, const double* z, double* x) noexcept nogil

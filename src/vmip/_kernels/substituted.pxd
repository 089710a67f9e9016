from vmip._kernels.base cimport Kernel
from vmip._kernels.plq cimport Pieces


cdef class Substituted(Kernel):
    cdef Kernel inner
    cdef Pieces own, given  # the tables in z and in x
    cdef bint exact
    cdef double* a
    cdef double* b
    cdef double* point
    cdef double* steps

    cdef void recover(self, const double* z, double* x) noexcept nogil

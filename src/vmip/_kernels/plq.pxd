from vmip._kernels.base cimport Kernel, Table


cdef class Pieces(Kernel):
    cdef double* lower
    cdef double* upper
    cdef double* down
    cdef double* up
    cdef double* softness

    cdef Table table(self) noexcept nogil
    cdef void distances(self, const double* z, double* out) noexcept nogil
    cdef void settle(self, const double* image, double* z, double* u) noexcept nogil

from vmip._kernels.base cimport Kernel, PLQTable


cdef class PLQ(Kernel):
    cdef double* lower
    cdef double* upper
    cdef double* down
    cdef double* up
    cdef double* smoothing

    cdef PLQTable table(self) noexcept nogil
    cdef void distances(self, const double* z, double* out) noexcept nogil
    cdef void settle(self, const double* image, double* z, double* u) noexcept nogil

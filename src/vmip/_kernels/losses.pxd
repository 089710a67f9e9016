from vmip._kernels.base cimport Kernel
from vmip._kernels.scalars cimport Expansion


cdef class Loss(Kernel):
    cdef double scale
    cdef double unit  # the size of x over which the slope changes, whatever the data
    cdef double* data

    cdef Expansion at(self, double z, double datum) noexcept nogil
    cdef double gap_at(self, double z, double datum, double share) noexcept nogil
    cdef void expand(
        self, const double* x, double shift, double* values, double* slopes, double* curvatures
    ) noexcept nogil
    cdef void gaps(self, const double* x, double shift, double share, double* out) noexcept nogil
    cdef double best_shift(self, double slope, double curvature) noexcept nogil
    cdef double prox_entry(self, double v, double step, double datum) noexcept nogil

from vmip._admm.criterion cimport Criterion
from vmip._solver.images.grid cimport PixelGrid
from vmip._solver.images.splitting cimport ImageSplitting


cdef class ImageGap(Criterion):
    cdef ImageSplitting splitting
    cdef PixelGrid grid
    cdef void* u
    cdef double variation, slack
    cdef readonly double objective
    cdef Py_ssize_t earlier_count
    cdef double earlier_error

    cdef void find_slack(self, const void* x) noexcept nogil
    cdef Py_ssize_t forecast(self, double error) noexcept nogil
    cdef double imbalance(self) except? -1 nogil

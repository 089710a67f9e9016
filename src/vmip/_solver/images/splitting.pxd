from vmip._admm.steps.base cimport Step
from vmip._linalg.workspace cimport Workspace
from vmip._solver.images.grid cimport PixelGrid, Span


cdef class ImageSplitting(Workspace):
    cdef readonly PixelGrid grid
    cdef readonly bint single  # the buffers hold floats, not doubles
    cdef readonly Py_ssize_t rows
    cdef double weight
    cdef double* lower  # NULL for no bounds
    cdef double* upper
    cdef void* y
    cdef void* move
    cdef void* w
    cdef double owed  # the multiplier is w + owed · D · move

    cdef void* image(self, Py_ssize_t count) except NULL
    cdef void clear(self) noexcept nogil
    cdef void shrink(self, Span span, double beta, double half_step, void* out) noexcept nogil


cdef class ImageStep(Step):
    cdef ImageSplitting splitting
    cdef PixelGrid grid

    cdef void anticipate(self, Span span) noexcept nogil

from libc.math cimport sqrt, sqrtf

from vmip._linalg.workspace cimport Workspace


cdef extern from *:
    ctypedef float* unaliased_floats "float *__restrict"

ctypedef fused real:
    float
    double

cdef enum:
    SPAN = 1024  # pixels; a pass keeps a few buffers of this length in the first-level cache
    MOST_AXES = 3


cdef struct Span:
    Py_ssize_t size
    Py_ssize_t start  # of its first pixel, within the channel
    Py_ssize_t offset  # the same, within the image
    bint leading  # another thread may have the pixels that precede it along some axis


cdef struct Totals:
    double[3] sums
    double largest


ctypedef void (*Visit)(void* owner, Span span, Totals* totals) noexcept nogil


cdef struct Axis:
    Py_ssize_t stride, period
    double gain  # the inverse of the spacing
    double* inside  # with that period: 1, or 0 where the next pixel is across the border
    float* inside_single


cdef class PixelGrid(Workspace):
    cdef readonly Py_ssize_t size, pixels, depth, bundle
    cdef Py_ssize_t joined  # axes whose differences share a length
    cdef Py_ssize_t chunks
    cdef int threads
    cdef Axis[MOST_AXES] axes

    cdef Totals visit(self, Visit function, void* owner, bint bundled) noexcept nogil


cdef void add_differences(
    PixelGrid grid, Span span, Py_ssize_t axis, double factor, const real* x, real* out
) noexcept nogil
cdef void add_adjoint(PixelGrid grid, Span span, const real* field, real* out) noexcept nogil
cdef void add_laplacian(
    PixelGrid grid, Span span, double factor, const double* image, double* out
) noexcept nogil
cdef void add_wrapped_laplacian(
    PixelGrid grid, double factor, const double* image, double* out
) noexcept nogil
cdef void add_variation(
    PixelGrid grid, Span span, const real* image, const real* field, Totals* totals
) noexcept nogil


cdef inline Py_ssize_t reach(PixelGrid grid, Span span, Py_ssize_t axis) noexcept nogil:
    """The number of the span's pixels that are at least one stride from the channel's end."""
    return max(min(span.size, grid.pixels - grid.axes[axis].stride - span.start), 0)


cdef inline const real* inside(
    PixelGrid grid, Py_ssize_t axis, Py_ssize_t start, const real* like
) noexcept nogil:
    if real is float:
        return grid.axes[axis].inside_single + start % grid.axes[axis].period
    else:
        return grid.axes[axis].inside + start % grid.axes[axis].period


cdef inline real root(real square) noexcept nogil:
    if real is float:
        return sqrtf(square)
    else:
        return sqrt(square)


cdef inline real shortening(real square, real radius) noexcept nogil:
    """The factor that projects a vector of this squared length onto a ball."""
    cdef real one = 1
    return radius / root(square) if square > radius * radius else one

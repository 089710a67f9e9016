"""Passes over an image, on several cores, and the differences D within them.

An image is a C-order array with its channels first. A field holds one image for each axis, with
zeros where a difference would cross the border. Large images are bound by memory, so a pass does
all of its work on one short span of pixels before it goes on to the next.
"""

cimport cython
from libc.string cimport memset

from vmip._admm.criterion cimport worse
from vmip._linalg cimport threads
from vmip._linalg.simd cimport summing, vectorized

import math

cdef enum:
    LEAST_CHUNK = 8192  # pixels; fewer take less time than it does to hand them to a thread
    FEW_CHUNKS = 8
    MOST_CHUNKS = 64
    CHUNK_STRIDES = 8  # beyond a few chunks, each is this thick, so that few spans are leading


cdef struct Pass:
    Visit function
    void* owner
    Py_ssize_t pixels, step  # from one channel that is visited to the next
    Py_ssize_t spans, per_channel, leading, chunks
    Totals* totals


cdef void _run_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef Pass* work = <Pass*>context
    cdef Py_ssize_t first = threads.chunk_start(work.spans, work.chunks, chunk), k
    cdef Totals totals
    cdef Span span
    memset(&totals, 0, sizeof(Totals))
    for k in range(first, threads.chunk_start(work.spans, work.chunks, chunk + 1)):
        span.start = k % work.per_channel * SPAN
        span.offset = k // work.per_channel * work.step + span.start
        span.size = min(work.pixels - span.start, <Py_ssize_t>SPAN)
        span.leading = k < first + work.leading
        work.function(work.owner, span, &totals)
    work.totals[chunk] = totals


@cython.final
cdef class PixelGrid(Workspace):
    def __init__(self, shape, gains, Py_ssize_t bundle, bint isotropic):
        """`shape` starts with the channels, of which each `bundle` share their lengths."""
        self.size, self.pixels, self.depth = math.prod(shape), math.prod(shape[1:]), len(gains)
        self.bundle, self.joined = bundle, self.depth if isotropic else 1
        cdef Py_ssize_t k, i, stride = self.pixels
        cdef Axis* axis
        for k in range(self.depth):
            axis = &self.axes[k]
            axis.period = stride if k else 1  # the first axis ends where the channel does
            stride //= shape[k + 1]
            axis.stride, axis.gain = stride, gains[k]
            axis.inside = self.zeros(axis.period + SPAN)
            axis.inside_single = <float*>self.allocate(axis.period + SPAN, sizeof(float))
            for i in range(axis.period + SPAN):
                axis.inside[i] = (
                    axis.inside[i - axis.period] if i >= axis.period
                    else k == 0 or i < axis.period - stride
                )
                axis.inside_single[i] = <float>axis.inside[i]
        self.chunks = self.size // (CHUNK_STRIDES * self.axes[0].stride)
        self.chunks = min(max(self.chunks, FEW_CHUNKS), MOST_CHUNKS, self.size // LEAST_CHUNK) or 1
        self.threads = threads.allowed() if self.chunks > 1 else 1

    cdef Totals visit(self, Visit function, void* owner, bint bundled) noexcept nogil:
        """Call `function` on the spans of each channel, or of each bundle's first channel."""
        cdef Totals[MOST_CHUNKS] parts
        cdef Pass work
        cdef Py_ssize_t chunk, k
        work.function, work.owner, work.totals = function, owner, parts
        work.pixels, work.step = self.pixels, self.pixels * (self.bundle if bundled else 1)
        work.per_channel = (self.pixels + SPAN - 1) // SPAN
        work.spans, work.chunks = work.per_channel * (self.size // work.step), self.chunks
        work.leading = (self.axes[0].stride + SPAN - 1) // SPAN
        threads.run(_run_chunk, &work, self.chunks, self.threads)
        for chunk in range(1, self.chunks):
            for k in range(3):
                parts[0].sums[k] += parts[chunk].sums[k]
            parts[0].largest = worse(parts[0].largest, parts[chunk].largest)
        return parts[0]


cdef void add_differences(
    PixelGrid grid, Span span, Py_ssize_t axis, double factor, const real* x, real* out
) noexcept nogil:
    """out += factor · Dx along one axis. Both pointers are to the span's first pixel."""
    _add_masked(
        reach(grid, span, axis), <real>(factor * grid.axes[axis].gain),
        inside(grid, axis, span.start, x), x + grid.axes[axis].stride, x, out,
    )


cdef void add_adjoint(PixelGrid grid, Span span, const real* field, real* out) noexcept nogil:
    """out += the span's part of Dᵀ · field."""
    cdef Py_ssize_t axis = 0, stride, first, i
    cdef const real* own = field + span.offset
    cdef real gain
    if grid.depth > 1 and span.start >= grid.axes[0].stride:  # two axes in one loop
        _add_two_differences(
            span.size, <real>grid.axes[0].gain, own, grid.axes[0].stride, <real>grid.axes[1].gain,
            own + grid.size, grid.axes[1].stride, out,
        )
        axis = 2
    for axis in range(axis, grid.depth):
        stride, gain = grid.axes[axis].stride, <real>grid.axes[axis].gain
        own = field + axis * grid.size + span.offset
        first = min(max(stride - span.start, 0), span.size)
        for i in range(first):
            out[i] -= gain * own[i]
        if first < span.size:
            _add_difference(span.size - first, gain, own + first - stride, own + first, out + first)


cdef void add_laplacian(
    PixelGrid grid, Span span, double factor, const double* image, double* out
) noexcept nogil:
    """out += the span's part of factor · DᵀD · image."""
    cdef const double* x = image + span.offset
    cdef Py_ssize_t axis, stride, first
    cdef double gain
    for axis in range(grid.depth):
        stride, gain = grid.axes[axis].stride, grid.axes[axis].gain
        add_differences(grid, span, axis, -factor * gain, x, out)
        first = max(stride - span.start, 0)
        if first < span.size:
            _add_masked(
                span.size - first, factor * gain * gain,
                inside(grid, axis, span.start + first - stride, x), x + first, x + first - stride,
                out + first,
            )


cdef void add_wrapped_laplacian(
    PixelGrid grid, double factor, const double* image, double* out
) noexcept nogil:
    """Add, over the whole image, what factor · DᵀD gains if D also joins opposite borders."""
    cdef Py_ssize_t extent = grid.pixels, axis, stride, line, i
    cdef double force
    for axis in range(grid.depth):
        stride = grid.axes[axis].stride
        for line in range(grid.size // extent):
            for i in range(line * extent, line * extent + stride):
                force = factor * grid.axes[axis].gain ** 2 * (image[i] - image[i + extent - stride])
                out[i] += force
                out[i + extent - stride] -= force
        extent = stride


cdef void add_variation(
    PixelGrid grid, Span span, const real* image, const real* field, Totals* totals
) noexcept nogil:
    """Add a bundle's part of TV(image) to the first sum, and of fieldᵀD · image to the second."""
    cdef real[SPAN] squares
    cdef Py_ssize_t group, axis, channel, at
    for group in range(grid.depth // grid.joined):
        memset(squares, 0, span.size * sizeof(real))
        for axis in range(group * grid.joined, (group + 1) * grid.joined):
            for channel in range(grid.bundle):
                at = span.offset + channel * grid.pixels
                _add_squares(
                    reach(grid, span, axis), <real>grid.axes[axis].gain,
                    inside(grid, axis, span.start, image), image + at + grid.axes[axis].stride,
                    image + at, field + axis * grid.size + at if field else image + at,
                    &squares[0], &totals.sums[1],
                )
        _add_roots(span.size, &squares[0], &totals.sums[0])


cdef vectorized _add_masked(
    Py_ssize_t n, real factor, const real* mask, const real* a, const real* b, real* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += factor * mask[i] * (a[i] - b[i])


cdef vectorized _add_difference(
    Py_ssize_t n, real factor, const real* a, const real* b, real* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += factor * (a[i] - b[i])


cdef vectorized _add_two_differences(
    Py_ssize_t n, real p, const real* a, Py_ssize_t j, real q, const real* b, Py_ssize_t k,
    real* out,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += p * (a[i - j] - a[i]) + q * (b[i - k] - b[i])


cdef summing _add_squares(
    Py_ssize_t n, real gain, const real* mask, const real* a, const real* b, const real* field,
    real* squares, double* product,
) noexcept nogil:
    cdef double total = 0
    cdef real difference
    cdef Py_ssize_t i
    for i in range(n):
        difference = gain * mask[i] * (a[i] - b[i])
        squares[i] += difference * difference
        total += difference * field[i]
    product[0] += total


cdef summing _add_roots(Py_ssize_t n, const real* squares, double* out) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        if real is float:  # `root` cannot be inlined where sums may be reordered
            total += sqrtf(squares[i])
        else:
            total += sqrt(squares[i])
    out[0] += total

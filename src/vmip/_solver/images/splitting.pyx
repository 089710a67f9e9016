"""ADMM for min g(y) + weight · TV(y) over a box, split as x = Dy, with few passes over memory.

With bounds, D ends with rows of the identity. Write m = −λ, and let r be the half step. By Moreau's
identity, the x-step and the two updates of the multiplier need no x:

    u = the projection of m + βDy onto |u| ≤ weight      (the subgradient that the prox reveals)
    w = u + r (u − m)
    y ← y + s,  with s = −B⁻¹(∇g(y) + Dᵀw)
    m ← w + βDs

Only w is stored, and the last line is left to the pass that next finds u. So the steps keep the
rows of the constraint to themselves, and give the engine none to update.
"""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy, memset

from vmip._linalg.simd cimport clip, vectorized
from vmip._solver.images.grid cimport (
    MOST_AXES, SPAN, Totals, Visit, inside, reach, real, shortening, unaliased_floats,
)

cnp.import_array()


cdef struct Component:
    Py_ssize_t stride
    float owed, beta  # each times the axis's gain
    const float* mask


@cython.final
cdef class ImageSplitting(Workspace):
    """The variables that the two steps share."""

    def __init__(self, PixelGrid grid, double weight, bounds=None, bint single=False):
        """Bounds need double precision."""
        self.grid, self.weight, self.single = grid, weight, single
        self.rows = grid.size * (grid.depth + (bounds is not None))
        if bounds is not None:
            self.lower, self.upper = self.hold(bounds[0]), self.hold(bounds[1])
        self.y, self.move = self.image(grid.size), self.image(grid.size)
        self.w = self.image(self.rows)

    cdef void* image(self, Py_ssize_t count) except NULL:
        return self.allocate(count, sizeof(float) if self.single else sizeof(double))

    def arrays(self):
        """Return views of y and w."""
        return _view(self, self.y, self.grid.size), _view(self, self.w, self.rows)

    cdef void clear(self) noexcept nogil:
        cdef size_t width = sizeof(float) if self.single else sizeof(double)
        memset(self.y, 0, self.grid.size * width)
        memset(self.move, 0, self.grid.size * width)
        memset(self.w, 0, self.rows * width)

    cdef void shrink(self, Span span, double beta, double half_step, void* out) noexcept nogil:
        """Write a bundle's part of the next w to the field `out`. With no half step, that is u."""
        if self.single:
            if self.grid.bundle == 1 and self.grid.joined > 1:
                span = _shrink_at_once(self, span, beta, half_step, <float*>out)
            _shrink(self, span, beta, half_step, <float*>out)
        else:
            _shrink(self, span, beta, half_step, <double*>out)
        if self.lower:
            _confine(self, span, beta, half_step, <double*>out)


cdef object _view(ImageSplitting owner, void* values, cnp.npy_intp count):
    cdef int kind = cnp.NPY_FLOAT if owner.single else cnp.NPY_DOUBLE
    array = cnp.PyArray_SimpleNewFromData(1, &count, kind, values)
    cnp.set_array_base(array, owner)
    return array


cdef void _shrink(ImageSplitting own, Span span, double beta, double r, real* out) noexcept nogil:
    cdef real[SPAN] factors
    cdef const real* y = <real*>own.y
    cdef Py_ssize_t joined = own.grid.joined, count = joined * own.grid.bundle
    cdef Py_ssize_t group, k, axis, at, row
    cdef double gain
    for group in range(own.grid.depth // joined):
        memset(factors, 0, span.size * sizeof(real))
        for k in range(count):
            axis, at = group * joined + k % joined, span.offset + k // joined * own.grid.pixels
            gain, row = own.grid.axes[axis].gain, axis * own.grid.size + at
            _ascend(
                reach(own.grid, span, axis), own.grid.axes[axis].stride, <real>(own.owed * gain),
                <real>(beta * gain), inside(own.grid, axis, span.start, y), <real*>own.move + at,
                y + at, <real*>own.w + row, out + row, &factors[0],
            )
        _find_factors(span.size, <real>own.weight, <real>(1 + r), &factors[0])
        for k in range(count):
            axis, at = group * joined + k % joined, span.offset + k // joined * own.grid.pixels
            _project(
                reach(own.grid, span, axis), own.grid.axes[axis].stride, <real>r,
                <real>(beta * own.grid.axes[axis].gain), inside(own.grid, axis, span.start, y),
                y + at, &factors[0], out + axis * own.grid.size + at,
            )


cdef vectorized _ascend(
    Py_ssize_t n, Py_ssize_t stride, real owed, real beta, const real* mask, const real* move,
    const real* y, const real* w, real* m, real* squares,
) noexcept nogil:
    """Find m, and add the squares of m + βDy."""
    cdef real argument
    cdef Py_ssize_t i
    for i in range(n):  # one loop would have too many pointers that may overlap to be vectorized
        m[i] = w[i] + owed * mask[i] * (move[i + stride] - move[i])
    for i in range(n):
        argument = m[i] + beta * mask[i] * (y[i + stride] - y[i])
        squares[i] += argument * argument


cdef vectorized _find_factors(Py_ssize_t n, real radius, real scale, real* squares) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        squares[i] = scale * shortening(squares[i], radius)


cdef vectorized _project(
    Py_ssize_t n, Py_ssize_t stride, real r, real beta, const real* mask, const real* y,
    const real* factors, real* m,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        m[i] = factors[i] * (m[i] + beta * mask[i] * (y[i + stride] - y[i])) - r * m[i]


cdef Span _shrink_at_once(
    ImageSplitting own, Span span, double beta, double r, float* out
) noexcept nogil:
    """The usual case in one loop, which is three times faster. Return the span that is left."""
    cdef const float* y = <float*>own.y + span.offset
    cdef Py_ssize_t n = reach(own.grid, span, 0), size = own.grid.size, axis
    cdef Component[MOST_AXES] parts
    cdef double gain
    out += span.offset
    for axis in range(own.grid.depth):
        gain = own.grid.axes[axis].gain
        parts[axis].stride = own.grid.axes[axis].stride
        parts[axis].owed, parts[axis].beta = <float>(own.owed * gain), <float>(beta * gain)
        parts[axis].mask = inside(own.grid, axis, span.start, y)
        if out != <float*>own.w + span.offset:
            memcpy(out + axis * size, <float*>own.w + span.offset + axis * size, n * sizeof(float))
    _shrink_components(
        n, own.grid.depth, parts[0], parts[1], parts[own.grid.depth - 1], <float>own.weight,
        <float>r, <float*>own.move + span.offset, y, out, out + size,
        out + (own.grid.depth - 1) * size,
    )
    return Span(span.size - n, span.start + n, span.offset + n, span.leading)


cdef vectorized _shrink_components(
    Py_ssize_t n, Py_ssize_t depth, Component a, Component b, Component c, float radius, float r,
    const float* move, const float* y, unaliased_floats wa, unaliased_floats wb,
    unaliased_floats wc,
) noexcept nogil:
    cdef float ma, mb, mc, va, vb, vc, factor, scale = 1 + r
    cdef Py_ssize_t i
    for i in range(n if depth == 2 else 0):
        ma = wa[i] + a.owed * (move[i + a.stride] - move[i])
        mb = wb[i] + b.owed * b.mask[i] * (move[i + 1] - move[i])
        va = ma + a.beta * (y[i + a.stride] - y[i])
        vb = mb + b.beta * b.mask[i] * (y[i + 1] - y[i])
        factor = scale * shortening(va * va + vb * vb, radius)
        wa[i], wb[i] = factor * va - r * ma, factor * vb - r * mb
    for i in range(n if depth == 3 else 0):
        ma = wa[i] + a.owed * (move[i + a.stride] - move[i])
        mb = wb[i] + b.owed * b.mask[i] * (move[i + b.stride] - move[i])
        mc = wc[i] + c.owed * c.mask[i] * (move[i + 1] - move[i])
        va = ma + a.beta * (y[i + a.stride] - y[i])
        vb = mb + b.beta * b.mask[i] * (y[i + b.stride] - y[i])
        vc = mc + c.beta * c.mask[i] * (y[i + 1] - y[i])
        factor = scale * shortening(va * va + vb * vb + vc * vc, radius)
        wa[i], wb[i], wc[i] = factor * va - r * ma, factor * vb - r * mb, factor * vc - r * mc


cdef vectorized _confine(
    ImageSplitting own, Span span, double beta, double r, double* out
) noexcept nogil:
    """The same for the rows of the identity, whose prox clips to the box."""
    cdef Py_ssize_t first = own.grid.depth * own.grid.size, channel, at, i
    cdef const double* w = <double*>own.w + first
    cdef const double* move = <double*>own.move
    cdef const double* y = <double*>own.y
    cdef const double* lower = own.lower
    cdef const double* upper = own.upper
    cdef double owed = own.owed, inverse = 1 / beta, m, x
    for channel in range(own.grid.bundle):
        at = span.offset + channel * own.grid.pixels
        for i in range(at, at + span.size):
            m = w[i] + owed * move[i]
            x = y[i] + inverse * m
            out[first + i] = (1 + r) * beta * (x - clip(x, lower[i], upper[i])) - r * m


cdef class ImageStep(Step):
    """A step on a `ImageSplitting`."""

    def __init__(self, ImageSplitting splitting):
        self.splitting, self.grid, self.cost = splitting, splitting.grid, splitting.rows

    cdef int start(self) except -1 nogil:
        return 0

    cdef void anticipate(self, Span span) noexcept nogil:
        """The x-step has just passed a bundle's span. A y-step may do its own work there now."""

    @property
    def products(self):
        return 0


@cython.final
cdef class ShrinkStep(ImageStep):
    """The x-step, with the update of the multiplier before it and the half step after it."""

    cdef ImageStep follower
    cdef double half_step, usual_half_step

    def __init__(self, ImageStep y_step, double half_step):
        super().__init__(y_step.splitting)
        self.follower, self.usual_half_step = y_step, half_step

    cdef int set_safe(self, bint safe) except -1 nogil:
        if safe and not self.follower.exact:  # as `Control` does for the engine's own half step
            self.half_step, self.usual_half_step = 0, self.usual_half_step / 2
        else:
            self.half_step = self.usual_half_step
        return 0

    cdef int forget(self) except -1 nogil:
        """No earlier point is kept, so a run that diverges starts again."""
        self.splitting.clear()
        return 0

    cdef int advance(self) except -1 nogil:
        self.grid.visit(<Visit>_advance, <void*>self, True)
        return 0


cdef void _advance(ShrinkStep step, Span span, Totals* totals) noexcept nogil:
    step.splitting.shrink(span, step.beta, step.half_step, step.splitting.w)
    step.follower.anticipate(span)

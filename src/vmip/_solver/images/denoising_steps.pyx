"""The y-steps for g = ½ ‖y − data‖², whose M is I + βDᵀD."""

cimport cython
from libc.string cimport memset

from vmip._admm.iterate cimport Iterate
from vmip._admm.penalty cimport PenaltyRule
from vmip._kkt.base cimport System
from vmip._linalg cimport blas
from vmip._linalg.simd cimport vectorized
from vmip._solver.images.grid cimport SPAN, Span, Totals, Visit, add_adjoint, unaliased_floats
from vmip._solver.images.splitting cimport ImageStep, ImageSplitting


@cython.final
cdef class LinearizedImageStep(ImageStep):
    """B = (1 + β ‖D‖²) I, in single precision. Any `weights` on the pixels take the place of the 1.

    A pixel's move needs only the w at it and before it, and the x-step needs only the y at it and
    after it. So this step follows the x-step span by span, and an iteration is one pass.
    """

    cdef const float[::1] data, weights
    cdef double bound

    def __init__(self, ImageSplitting splitting, data, double bound, weights=None):
        """`bound` is at least ‖D‖²."""
        super().__init__(splitting)
        self.data, self.bound, self.weights = data, bound, weights

    cdef void anticipate(self, Span span) noexcept nogil:
        if not span.leading:
            self.descend(span)

    cdef int advance(self) except -1 nogil:
        self.grid.visit(<Visit>_catch_up, <void*>self, True)
        self.splitting.owed = self.beta
        return 0

    cdef void descend(self, Span span) noexcept nogil:
        cdef float[SPAN] force
        cdef float penalty = <float>(self.beta * self.bound)
        cdef Py_ssize_t _
        for _ in range(self.grid.bundle):
            memset(force, 0, span.size * sizeof(float))
            add_adjoint(self.grid, span, <float*>self.splitting.w, &force[0])
            _move(
                span.size, penalty, force, &self.data[span.offset],
                NULL if self.weights is None else <float*>&self.weights[span.offset],
                <float*>self.splitting.move + span.offset, <float*>self.splitting.y + span.offset,
            )
            span.offset += self.grid.pixels


cdef void _catch_up(LinearizedImageStep step, Span span, Totals* totals) noexcept nogil:
    if span.leading:
        step.descend(span)


cdef vectorized _move(
    Py_ssize_t n, float penalty, const float* force, const float* data, const float* weights,
    unaliased_floats move, unaliased_floats y,
) noexcept nogil:
    cdef float length = 1 / (1 + penalty)
    cdef Py_ssize_t i
    for i in range(n):
        if weights:
            move[i] = (weights[i] * (data[i] - y[i]) - force[i]) / (weights[i] + penalty)
        else:
            move[i] = length * (data[i] - y[i] - force[i])
        y[i] += move[i]


@cython.final
cdef class PenaltyGrowth(PenaltyRule):
    """β grows in proportion to the count, which for a strongly convex g gives an error of O(1/k²).

    See Xu, "Accelerated first-order primal-dual proximal methods for linearly constrained composite
    convex programming" (2017).
    """

    cdef double first, growth

    def __init__(self, Iterate iterate, double first, double growth):
        super().__init__(iterate)
        self.first, self.growth = first, growth

    cdef int revise(self, bint change) except -1 nogil:
        return False

    cdef int adapt(self) except -1 nogil:
        self.iterate.set_penalty(self.first + self.growth * self.iterate.count)
        self.updates += 1
        return True


@cython.final
cdef class CosineImageStep(ImageStep):
    """B = M, in double precision. The system's own rounding only makes B a little different."""

    cdef double* data
    cdef System system

    def __init__(self, ImageSplitting splitting, data, System system):
        super().__init__(splitting)
        self.data, self.system, self.exact = self.hold(data), system, True

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta = beta
        return self.system.set_penalty(beta)

    cdef int advance(self) except -1 nogil:
        self.grid.visit(<Visit>_find_slope, <void*>self, False)
        self.system.solve(<double*>self.splitting.move)
        self.grid.visit(<Visit>_descend, <void*>self, False)
        self.splitting.owed = -self.beta
        return 0


cdef void _find_slope(CosineImageStep step, Span span, Totals* totals) noexcept nogil:
    cdef double* slope = <double*>step.splitting.move + span.offset
    cdef double* y = <double*>step.splitting.y + span.offset
    blas.combine(span.size, 1, y, -1, step.data + span.offset, slope)
    add_adjoint(step.grid, span, <double*>step.splitting.w, slope)


cdef void _descend(CosineImageStep step, Span span, Totals* totals) noexcept nogil:
    cdef double* y = <double*>step.splitting.y + span.offset
    blas.axpy(span.size, -1, <double*>step.splitting.move + span.offset, y)

"""The stopping test for g = ½ ‖y − data‖², where the gap's second part is ½ ‖y − data + Dᵀu‖²."""

cimport cython
cimport numpy as cnp
from libc.float cimport FLT_EPSILON
from libc.math cimport fabs, sqrt

from vmip._admm.criterion cimport ratio, worse
from vmip._admm.iterate cimport Iterate
from vmip._base.status cimport NUMERICAL_ERROR, RUNNING, SOLVED
from vmip._linalg.simd cimport summing
from vmip._solver.images.gap cimport ImageGap
from vmip._solver.images.grid cimport SPAN, Span, Totals, Visit, add_adjoint, real
from vmip._solver.images.splitting cimport ImageSplitting

cdef double BALANCE = 1  # the gap's second part over its first, at which it falls fastest
# The dual residual over the weight must be so far below the tolerance for a first bound to pass.
cdef double RESIDUAL_MARGIN = 10
cdef double FINEST = 2e-5  # the least error that inpainting seeks in single precision
cdef double ROUNDING = 4 * FLT_EPSILON  # bounds the relative error of a term in single precision


cdef class DenoisingGap(ImageGap):
    """In single precision the gap includes its own rounding error, and the run ends with
    NUMERICAL_ERROR once the rounding of y is as large."""

    cdef void* data
    cdef float* weights  # on the pixels, or NULL
    cdef double data_norm, largest_field, residual, resolution

    def __init__(self, Iterate iterate, ImageSplitting splitting, data, double data_norm):
        super().__init__(iterate, splitting)
        self.data = self._hold(data, cnp.NPY_FLOAT if splitting.single else cnp.NPY_DOUBLE)
        self.data_norm = data_norm
        self.largest_field = splitting.weight * sqrt(<double>self.grid.size)  # bounds ‖u‖

    cdef int measure(self, bint fresh) except -1 nogil:
        cdef double weight = self.splitting.weight, distance, allowance = 0
        cdef Totals totals
        self.find_slack(self.splitting.y)
        totals = self.grid.visit(<Visit>_find_residual, <void*>self, False)
        distance, self.residual = sqrt(totals.sums[0]), sqrt(totals.sums[1])
        self.slack, self.objective = fabs(self.slack), totals.sums[0] / 2 + weight * self.variation
        if self.splitting.single:
            self.slack += 2 * ROUNDING * weight * self.variation
            allowance = ROUNDING * (self.data_norm + 2 * self.grid.depth * self.largest_field)
            self.resolution = ROUNDING * (self.largest_field * self.data_norm + 4 * self.objective)
            self.resolution += 4 * allowance**2
        self.last.gap = self.slack + (self.residual + allowance) ** 2 / 2
        self.last.error = ratio(self.last.gap, self.objective)
        self.last.extent = distance + self.data_norm
        self.last.dual = ratio(self.residual, self.data_norm)
        return 0

    cdef int termination(self) except -1 nogil:
        self.measure(False)
        self.interval = self.forecast(self.last.error)
        if self.last.error <= self.tolerance:
            return SOLVED
        return NUMERICAL_ERROR if self.last.gap < self.resolution else RUNNING

    cdef double imbalance(self) except? -1 nogil:
        self.measure(False)
        return BALANCE * self.slack / (self.residual**2 / 2)


@cython.final
cdef class InpaintingResiduals(DenoisingGap):
    """With weights on the pixels, some of them zero, the gap needs a feasible dual point.

    This test only hands over, with NUMERICAL_ERROR, to the stage that finds one. It does so when
    the slackness is small, and the dual residual is as small a share of the weight.
    """

    def __init__(self, Iterate iterate, ImageSplitting splitting, data, double data_norm, weights):
        super().__init__(iterate, splitting, data, data_norm)
        self.weights = <float*>self._hold(weights, cnp.NPY_FLOAT)

    cdef int termination(self) except -1 nogil:
        # Moves below the rounding of y are lost, which leaves a residual of B times that.
        cdef double stalled = (1 + 4 * self.grid.depth * self.iterate.beta) * FLT_EPSILON / 2
        self.measure(False)
        self.last.error = worse(
            ratio(max(self.slack - self.resolution, 0), self.objective),
            RESIDUAL_MARGIN * (self.residual - stalled * self.data_norm) / self.largest_field,
        )
        self.interval = self.forecast(self.last.error)
        return RUNNING if self.last.error > max(self.tolerance, FINEST) else NUMERICAL_ERROR


cdef void _find_residual(DenoisingGap gap, Span span, Totals* totals) noexcept nogil:
    if gap.splitting.single:
        _add_residual(gap, span, <float*>gap.splitting.y, totals)
    else:
        _add_residual(gap, span, <double*>gap.splitting.y, totals)


cdef void _add_residual(DenoisingGap gap, Span span, const real* y, Totals* totals) noexcept nogil:
    cdef real[SPAN] residual
    cdef const real* data = <real*>gap.data + span.offset
    cdef const float* weights = gap.weights + span.offset if gap.weights else NULL
    _weigh(span.size, y + span.offset, data, weights, &residual[0], &totals.sums[0])
    add_adjoint(gap.grid, span, <real*>gap.u, &residual[0])
    _add_squares(span.size, &residual[0], &totals.sums[1])


cdef summing _weigh(
    Py_ssize_t n, const real* y, const real* data, const float* weights, real* gradient,
    double* square,
) noexcept nogil:
    cdef double total = 0
    cdef real difference
    cdef Py_ssize_t i
    for i in range(n):
        difference = y[i] - data[i]
        gradient[i] = weights[i] * difference if weights else difference
        total += gradient[i] * difference
    square[0] += total


cdef summing _add_squares(Py_ssize_t n, const real* x, double* out) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += x[i] * x[i]
    out[0] += total

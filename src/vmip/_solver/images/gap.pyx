"""What the stopping tests for images share, and the rule for β that rests on them.

The prox reveals a multiplier u with |u| ≤ weight. Then weight · TV(y) − uᵀDy, the complementary
slackness, is one part of the duality gap. The other comes from the dual residual ∇g(y) + Dᵀu.
"""

cimport cython
from libc.math cimport log, pow, sqrt

from vmip._admm.iterate cimport Iterate
from vmip._admm.penalty cimport PenaltyRule
from vmip._linalg.simd cimport clip
from vmip._solver.images.grid cimport Span, Totals, Visit, add_variation

# The error is taken to fall at least as fast as this power of the count. It usually falls like the
# square, and a test that comes too early costs less than one that comes too late.
cdef double LEAST_ORDER = 3
cdef double LEAST_GROWTH = 0.03  # of the count, from one test to the next; it at most doubles
cdef double USUAL_CHANGE = 2  # the largest factor on β, as the parts are noisy; rises may grow
cdef double LARGEST_RISE = 30  # active bounds may need a β many orders above that of a small weight
cdef enum:
    FIRST_TEST = 6  # iterations


cdef struct Slackness:
    void* criterion
    const void* x


cdef void _find_slack(Slackness* given, Span span, Totals* totals) noexcept nogil:
    _add_slack(<ImageGap>given.criterion, given.x, span, totals)


cdef void _add_slack(ImageGap gap, const void* x, Span span, Totals* totals) noexcept nogil:
    gap.splitting.shrink(span, gap.iterate.beta, 0, gap.u)
    if gap.splitting.single:
        add_variation(gap.grid, span, <float*>x, <float*>gap.u, totals)
    else:
        add_variation(gap.grid, span, <double*>x, <double*>gap.u, totals)


cdef class ImageGap(Criterion):
    def __init__(self, Iterate iterate, ImageSplitting splitting):
        self.iterate, self.splitting, self.grid = iterate, splitting, splitting.grid
        self.u, self.interval = splitting.image(splitting.rows), FIRST_TEST

    cdef void find_slack(self, const void* x) noexcept nogil:
        """Find the u of the next x-step, and with it the variation and the slackness of x."""
        cdef Slackness given = Slackness(<void*>self, x)
        cdef Totals totals = self.grid.visit(<Visit>_find_slack, &given, True)
        self.variation = totals.sums[0]
        self.slack = self.splitting.weight * self.variation - totals.sums[1]

    cdef Py_ssize_t pause(self) noexcept nogil:
        return self.interval

    cdef Py_ssize_t forecast(self, double error) noexcept nogil:
        """Return the iterations that this error needs to reach the tolerance, from its decay."""
        cdef double count = self.iterate.count, order = LEAST_ORDER, growth
        if 0 < self.earlier_count < count and 0 < error < self.earlier_error:
            order = max(order, log(self.earlier_error / error) / log(count / self.earlier_count))
        self.earlier_count, self.earlier_error = self.iterate.count, error
        growth = pow(error / self.tolerance, 1 / order) - 1
        return 1 + <Py_ssize_t>(count * (max(growth, LEAST_GROWTH) if growth < 1 else 1))

    cdef double imbalance(self) except? -1 nogil:
        """Return the slackness over what it would be if β were right."""
        raise NotImplementedError

    def tighten(self, double tolerance):
        """Let a run that has passed go on."""
        self.tolerance = tolerance


@cython.final
cdef class GapBalance(PenaltyRule):
    """Balance the two parts of the gap. A larger β lowers the slackness and raises the other.

    The engine's own rule raises β once the image has settled, and the dual point then stalls.
    """

    cdef ImageGap criterion
    cdef double factor

    def __init__(self, ImageGap criterion, Py_ssize_t interval):
        super().__init__(criterion.iterate)
        self.criterion, self.interval = criterion, interval

    cdef int revise(self, bint change) except -1 nogil:
        cdef double most = min(USUAL_CHANGE * max(self.factor, 1) ** 2, LARGEST_RISE), factor
        if not change:
            return False
        factor = clip(sqrt(self.criterion.imbalance()), 1 / USUAL_CHANGE, most)
        if factor != factor:
            return False
        self.factor = factor
        self.iterate.set_penalty(clip(factor * self.iterate.beta, self.least_beta, self.most_beta))
        return True

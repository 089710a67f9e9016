"""A penalty for each row, learned from the iterates.

A row on a kink wants a large penalty, and a row on a linear piece a small one. With Δ taken since
the last look, ‖Δu‖ / ‖Δz‖ over a block of f is a secant estimate of f's curvature there, as BFGS's
pair is of g's. Each look moves the block's penalty halfway to it, on a logarithmic scale.

Related rules are those of Lozenski, McCann and Wohlberg, "An Adaptive Multiparameter Penalty
Selection Method for Multiconstraint and Multiblock ADMM".
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log, sqrt

from vmip._admm.criterion cimport Measures
from vmip._admm.iterate cimport Iterate
from vmip._admm.stopping.scaling cimport step_unit
from vmip._kernels.base cimport Kernel, PLQTable
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport load, to_array

import numpy as np

cdef double FIRST_LEVEL = 0.3  # a level that is too low is mended sooner than one too high
# Between two proxes a change costs no factorization, so the looks can come sooner. On covariance
# selection and low-rank problems, these two took a fifth fewer iterations.
cdef double PROX_LEVEL = 3
cdef Py_ssize_t PROX_INTERVAL = 5
cdef double LEVEL_RANGE = 1e12  # on a problem with no solution, a level runs away
# A simplex in a sum takes a penalty for each entry, but only the free entries' hold its total.
cdef double TIED_SPREAD = 30
cdef double LARGEST_RATIO = 100  # between a level and what one look suggests
cdef double NOISY = 1e-6  # of the dual error: a primal error that has gone
cdef double NOISE_SHARE = 1e-2  # of the dual error: rounding that may account for it
cdef double LEAST_CHANGE = 2  # of some row's penalty, for which the step factors again


cdef inline double first_weight(Residuals residuals, Py_ssize_t i, double spread) noexcept nogil:
    """An equation is always active, and a free row never is."""
    cdef PLQTable f = residuals.plq.table()
    if not residuals.exact:
        return 1
    if f.lower[i] == f.upper[i] and f.down[i] == f.up[i] == INFINITY and f.smoothing[i] == 0:
        return spread
    if f.down[i] == f.up[i] == 0 or f.lower[i] == -INFINITY and f.upper[i] == INFINITY:
        return 1 / spread
    return 1


def _any_within(labels, marked):
    """Tell of each entry whether any with its label is marked."""
    return np.bincount(labels, marked)[labels] > 0


def first_penalties(Residuals residuals, double spread):
    cdef double[::1] penalties = np.empty(residuals.rows)
    cdef Py_ssize_t i
    for i in range(residuals.rows):
        penalties[i] = first_weight(residuals, i, spread) / step_unit(residuals.scaling, i)
    return np.asarray(penalties)


@cython.final
cdef class RowPenalties(PenaltyRule):
    """A row's penalty is its component's level, times a weight from 1/spread to `spread`."""

    def __init__(self, Iterate iterate, Residuals residuals, Anderson anderson, double spread):
        super().__init__(iterate)
        self.residuals, self.scaling, self.anderson = residuals, residuals.scaling, anderson
        self.rows, self.count, self.spread = iterate.rows, self.scaling.count, spread
        self.first_level = FIRST_LEVEL
        if self.rows < residuals.rows:  # the y-step is the prox of the other rows
            self.first_level, self.interval = PROX_LEVEL, PROX_INTERVAL
        self.read_blocks(residuals.f)
        self.levels = self.zeros(self.count + self.rows)
        self.new_levels = self.zeros(self.count + self.rows)
        self.weights, self.new_weights = self.levels + self.count, self.new_levels + self.count
        self.old_image, self.old_z = self.zeros(self.rows), self.zeros(self.rows)
        self.old_u, self.u = self.zeros(self.rows), self.zeros(self.rows)
        self.dual_squares = self.zeros(max(self.rows, self.count))
        self.primal_squares = self.zeros(max(self.rows, self.count))
        self.reset()

    cdef int read_blocks(self, Kernel f) except -1:
        blocks, ties, mixing = f.blocks(), f.ties(), f.mixing()
        if mixing is None and not np.array_equal(ties, blocks):
            self.spread = min(self.spread, TIED_SPREAD)
        if blocks is None:
            return 0
        pairs = np.tile(blocks, (2, 1))
        if mixing is not None:
            in_matrix = _any_within(ties, mixing[0] != mixing[1])
            pairs = np.where(in_matrix, mixing, pairs)  # a weight for each diagonal entry
            # The parts of one cone may be a number and its square, so their spread is squared.
            in_parts = _any_within(ties, (ties != blocks) & (mixing[0] >= 0))
            self.spreads = self.hold(np.where(in_parts, self.spread**2, self.spread))
        self.blocks = self.hold_indices(pairs[:, :self.rows].ravel())
        return 0

    cpdef int reset(self) except -1 nogil:
        """Forget what was learned."""
        cdef Py_ssize_t i
        blas.fill(self.count, self.first_level, self.levels)
        for i in range(self.rows):
            self.weights[i] = first_weight(self.residuals, i, self.spread)
        return self.install()

    cdef int install(self) except -1 nogil:
        cdef const int* labels = self.scaling.labels + self.scaling.size
        cdef double* penalties = self.iterate.penalties
        cdef double logarithms = 0
        cdef Py_ssize_t i
        for i in range(self.rows):
            penalties[i] = self.levels[labels[i]] * self.weights[i] / step_unit(self.scaling, i)
            logarithms += log(penalties[i])
        for i in range(0 if self.anderson is None else self.rows):
            self.anderson.scales[i] = sqrt(
                penalties[i] / self.scaling.gap_units[self.scaling.size + i]
            )
        return self.iterate.adopt_penalties(exp(logarithms / self.rows))

    cdef int revise(self, bint change) except -1 nogil:
        cdef Py_ssize_t m = self.rows
        cdef double* z = self.iterate.x.point if self.iterate.count else self.iterate.y.image
        if self.iterate.count:
            self.iterate.x.subgradient(self.u, False)
        else:
            self.stuck = 0
            blas.scaled(m, -1, self.iterate.multiplier, self.u)
        change = change and self.propose() >= LEAST_CHANGE
        blas.copy(m, self.iterate.y.image, self.old_image)
        blas.copy(m, z, self.old_z)
        blas.copy(m, self.u, self.old_u)
        if change:
            blas.copy(self.count + m, self.new_levels, self.levels)
            self.install()
        return change

    cdef void clear(self, Py_ssize_t count) noexcept nogil:
        blas.fill(count, 0, self.dual_squares)
        blas.fill(count, 0, self.primal_squares)

    cdef void gather(
        self, const int* labels, const double* u, const double* old_u, const double* z,
        const double* old_z,
    ) noexcept nogil:
        """For each label, add up Δu² and Δz² in the norms that the penalties give."""
        cdef Py_ssize_t i, label
        for i in range(self.rows):
            label = labels[i] if labels else i
            self.dual_squares[label] += (u[i] - old_u[i]) ** 2 * self.iterate.inverses[i]
            self.primal_squares[label] += (z[i] - old_z[i]) ** 2 * self.iterate.penalties[i]

    cdef inline double secant(self, Py_ssize_t label) noexcept nogil:
        return sqrt(self.dual_squares[label] / self.primal_squares[label])

    cdef bint is_noisy(self) noexcept nogil:
        """A prox reveals u with the rounding of z times the penalty. Far from the origin, that can
        leave a dual residual that stays while the primal one has gone."""
        cdef Measures best = self.residuals.best, last = self.residuals.last
        cdef Measures now = last if last.primal < NOISY * last.dual else best
        cdef bint stays = best.dual == self.stuck and now.primal < NOISY * now.dual
        cdef double noise
        cdef Py_ssize_t i
        self.stuck = best.dual
        for i in range(self.rows if stays else 0):
            noise = DBL_EPSILON * fabs(self.iterate.x.point[i]) * self.iterate.penalties[i]
            if noise > NOISE_SHARE * now.dual * fabs(self.u[i]) > 0:
                return True
        return False

    cdef double propose(self) noexcept nogil:
        """Fill the new levels and weights, and return the largest factor between old and new."""
        cdef const int* labels = self.scaling.labels + self.scaling.size
        cdef const int* others = self.blocks + self.rows if self.blocks else NULL
        cdef double most = 1, least = 1, ratio, shift, spread
        cdef Py_ssize_t c, i, block
        cdef bint is_noisy = self.is_noisy()
        self.clear(self.count)
        self.gather(
            labels, self.iterate.multiplier, self.old_multiplier, self.iterate.y.image,
            self.old_image,
        )
        for c in range(self.count):
            ratio = clip(self.secant(c), 1 / LARGEST_RATIO, LARGEST_RATIO)
            ratio = sqrt(ratio) if ratio == ratio else 1  # or else nothing moved
            ratio = 1 / sqrt(LARGEST_RATIO) if is_noisy else ratio
            self.new_levels[c] = clip(self.levels[c] * ratio, 1 / LEVEL_RANGE, LEVEL_RANGE)
        self.clear(self.rows)
        self.gather(self.blocks, self.u, self.old_u, self.iterate.x.point, self.old_z)
        if self.blocks:
            self.gather(others, self.u, self.old_u, self.iterate.x.point, self.old_z)
        for i in range(self.rows):
            block = self.blocks[i] if self.blocks else i
            shift = self.new_levels[labels[i]] / self.levels[labels[i]]
            ratio = self.weights[i] * self.secant(block) / shift
            self.new_weights[i] = self.weights[i]
            if ratio == ratio:  # or else the block did not move
                spread = self.spreads[i] if self.spreads else self.spread
                self.new_weights[i] = sqrt(self.weights[i] * clip(ratio, 1 / spread, spread))
        for i in range(self.rows):
            if self.blocks and self.blocks[i] != others[i]:  # it lies off a matrix's diagonal
                self.new_weights[i] = sqrt(
                    self.new_weights[self.blocks[i]] * self.new_weights[others[i]]
                )
            shift = self.new_levels[labels[i]] / self.levels[labels[i]]
            ratio = shift * self.new_weights[i] / self.weights[i]
            most, least = max(most, ratio), min(least, ratio)
        return max(most, 1 / least)

    def state(self):
        return to_array(self.levels, self.count + self.rows)

    def restore(self, state):
        load(state, self.count + self.rows, self.levels)
        self.install()

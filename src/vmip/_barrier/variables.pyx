"""The barrier's variables for the rows.

A kink at z = c has a multiplier u in a range, with slacks s and t at its low and high ends:

    z − c − smoothing · u = t − s,     s · (u − least) = t · (most − u) = μ.

An absolute value has both ends, an inequality one, and an equation none. A row with two different
bounds has two kinks.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._admm.stopping.scaling cimport step_unit
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip, summing, unaliased, vectorized

cdef double FREE_SMOOTHING = 1e30  # of a row that costs nothing, in scaled terms
cdef double MARGIN = 100  # a start that is too large costs a step or two; one too small stalls
cdef double DUAL_MARGIN = 3  # less, since multipliers that are not unique stay as large
cdef double TREND = 1.5  # a change of diagonal by this factor shows where a kink is going
cdef double BAND = 10  # a product of slacks within this factor of the goal needs no centring
cdef enum:
    ARRAYS = 25


cdef summing _linearize(
    Py_ssize_t n, End low, End high, const double* center, const double* smoothing,
    const double* u, const double* gap_units, unaliased offset, unaliased diagonal,
    double* complementarity,
) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(n):
        offset[k] = (offset[k] - center[k]) - (smoothing[k] * u[k] + high.slack[k] - low.slack[k])
        diagonal[k] = (
            smoothing[k] + low.slack[k] / low.dual_slack[k] + high.slack[k] / high.dual_slack[k]
        )
        total += (
            low.slack[k] * low.dual_slack[k] + high.slack[k] * high.dual_slack[k]
        ) / gap_units[k]
    complementarity[0] = total


cdef vectorized _aim(
    Py_ssize_t n, End end, double side, double goal, double second_order, const double* move,
    const double* gap_units, unaliased target, unaliased wanted,
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        target[k] = (
            end.present[k] * goal * gap_units[k] - second_order * side * move[k] * end.slack_move[k]
        ) / end.dual_slack[k] - end.slack[k]
        wanted[k] -= side * target[k]


cdef vectorized _centre(
    Py_ssize_t n, End end, double side, double goal, double primal, double dual,
    const double* move, const double* gap_units, unaliased target, unaliased wanted,
) noexcept nogil:
    cdef double product, own, change
    cdef Py_ssize_t k
    for k in range(n):
        product = end.slack[k] + primal * end.slack_move[k]
        product, own = product * (end.dual_slack[k] + dual * side * move[k]), goal * gap_units[k]
        change = clip(product, own / BAND, own * BAND) - product
        change = end.present[k] * (change if change > -own * BAND else -own * BAND)
        target[k] += change / end.dual_slack[k]
        wanted[k] -= side * change / end.dual_slack[k]


cdef vectorized _follow(
    Py_ssize_t n, End end, double side, const double* move, unaliased slack_move, double* rates
) noexcept nogil:
    """Find the slacks' moves. Raise `rates` to the fastest relative fall of each kind of slack."""
    cdef double[8] primal, dual  # lanes, since a maximum is not vectorized as a sum is
    cdef double change, fall
    cdef Py_ssize_t block, lane, k
    for lane in range(8):
        primal[lane] = dual[lane] = 0
    for block in range((n + 7) // 8):  # the arrays are padded with open ends
        for lane in range(8):
            k = 8 * block + lane
            change = end.present[k] * side * move[k] / end.dual_slack[k]
            slack_move[k] = end.target[k] - end.slack[k] * change
            fall = -slack_move[k] / (end.slack[k] + (1 - end.present[k]))
            primal[lane] = fall if fall > primal[lane] else primal[lane]
            dual[lane] = -change if -change > dual[lane] else dual[lane]
    for lane in range(8):
        rates[0], rates[1] = max(rates[0], primal[lane]), max(rates[1], dual[lane])


cdef summing _products(
    Py_ssize_t n, End end, double primal, double dual, const double* move,
    const double* gap_units, double* out,
) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(n):
        total += (
            (end.slack[k] + primal * end.slack_move[k]) * (end.dual_slack[k] + dual * move[k])
        ) / gap_units[k]
    out[0] += total


cdef vectorized _advance(
    Py_ssize_t n, double length, const double* present, const double* move, unaliased dual_slack
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        dual_slack[k] += length * present[k] * move[k]


cdef summing _mark(
    Py_ssize_t n, const double* smoothing, const double* diagonal, unaliased earlier,
    unaliased tight, double* changes,
) noexcept nogil:
    cdef double total = 0, now, before, was, mark
    cdef bint falls, moves
    cdef Py_ssize_t k
    for k in range(n):
        now, before, was = diagonal[k], earlier[k], tight[k]
        falls = TREND * now < before
        moves = (smoothing[k] == 0) & (falls | (now > TREND * before))
        mark = (1.0 if falls else 0.0) if moves else was
        tight[k], earlier[k] = mark, now if moves else before
        total += fabs(mark - was)
    changes[0] = total


@cython.final
cdef class BarrierVariables(Workspace):
    def __init__(self, PLQ f, Scaling scaling):
        self.f, self.scaling, self.rows = f, scaling, f.size
        self.second_rows = <int*>self.allocate(self.rows, sizeof(int))

    cdef int lay_out(self) except -1:
        """Read f, which may have changed."""
        cdef Py_ssize_t row, i, size
        cdef double lower, upper, down, up
        cdef double* arrays
        self.count, self.ends, self.has_inequality = self.rows, 0, False
        for i in range(self.rows):
            if -INFINITY < self.f.lower[i] < self.f.upper[i] < INFINITY:
                self.second_rows[self.count - self.rows] = i
                self.count += 1
        size = (self.count + 7) // 8 * 8 | 8
        arrays = <double*>self.grown(self.center, 0, ARRAYS * size * sizeof(double))
        self.center, self.smoothing, self.multiplier = arrays, arrays + size, arrays + 2 * size
        self.move, self.diagonal = arrays + 3 * size, arrays + 4 * size
        self.offset, self.wanted = arrays + 5 * size, arrays + 6 * size
        self.row_diagonal, self.row_multiplier = arrays + 7 * size, arrays + 8 * size
        self.low, self.high = _end(arrays + 9 * size, size), _end(arrays + 14 * size, size)
        self.gap_units, self.earlier = arrays + 19 * size, arrays + 20 * size
        self.tight, self.saved, self.gap_unit = arrays + 21 * size, arrays + 22 * size, 0
        for i in range(self.count):
            self.gap_units[i] = self.scaling.gap_units[self.scaling.size + self.row(i)]
        for i in range(self.rows):
            lower, upper = self.f.lower[i], self.f.upper[i]
            down = self.f.down[i] if lower > -INFINITY else 0
            up = self.f.up[i] if upper < INFINITY else 0
            self.smoothing[i] = self.f.smoothing[i]
            if down == up == 0:
                self.smoothing[i] = FREE_SMOOTHING * step_unit(self.scaling, i)
            elif down == 0:
                self.place(i, upper, 0, up)
            else:
                self.place(i, lower, -down, up if lower == upper else 0)
        for i in range(self.count - self.rows):
            row = self.second_rows[i]
            self.place(self.rows + i, self.f.upper[row], 0, self.f.up[row])
        return 0

    cdef inline Py_ssize_t row(self, Py_ssize_t k) noexcept nogil:
        return k if k < self.rows else self.second_rows[k - self.rows]

    cdef void place(self, Py_ssize_t k, double center, double least, double most) noexcept nogil:
        self.center[k] = center
        if -INFINITY < least and most < INFINITY:
            self.low.dual_slack[k], self.high.dual_slack[k] = -least, most
        self.low.present[k], self.high.present[k] = least > -INFINITY, most < INFINITY
        self.ends += (least > -INFINITY) + (most < INFINITY)
        self.has_inequality |= (least > -INFINITY) != (most < INFINITY)
        self.gap_unit += (self.low.present[k] + self.high.present[k]) * self.gap_units[k]

    cdef void recentre(self) noexcept nogil:
        """Put each multiplier that has two ends midway between them."""
        cdef Py_ssize_t k
        cdef double shift
        for k in range(self.count):
            if self.low.present[k] and self.high.present[k]:
                shift = (self.high.dual_slack[k] - self.low.dual_slack[k]) / 2
                self.multiplier[k] += shift
                self.low.dual_slack[k] = self.high.dual_slack[k] = self.low.dual_slack[k] + shift

    cdef void start(
        self, const double* z, const double* u, double length, double force
    ) noexcept nogil:
        """Move from a guess to the interior, with every dual_slack · slack about the same.

        The solution is taken to have at least this length and force, in scaled terms.
        """
        cdef double violation = length, strongest = force, spread = 0, bounded = 0
        cdef double scale, excess, slack, low, high, dual_slack, cost
        cdef Py_ssize_t row, k
        self.recentre()
        for k in range(self.count):
            row, cost = self.row(k), 1 / self.gap_units[k]
            scale, excess = self.scaling.scales[self.scaling.size + row], z[row] - self.center[k]
            low, high = self.low.present[k], self.high.present[k]
            violation = max(violation, (low - high) * excess * scale)
            strongest = max(strongest, (1 - low * high) * fabs(u[row]) * cost / scale)
            spread += low * high * fabs(excess) * self.low.dual_slack[k] * cost
            bounded += low * high
        violation, strongest = MARGIN * violation, DUAL_MARGIN * strongest
        for k in range(self.count):
            row, cost = self.row(k), 1 / self.gap_units[k]
            scale, excess = self.scaling.scales[self.scaling.size + row], z[row] - self.center[k]
            low, high = self.low.present[k], self.high.present[k]
            if low and high:
                slack = (spread / bounded + 1e-9) / (cost * self.low.dual_slack[k])
                self.low.slack[k] = slack + max(-excess, 0)
                self.high.slack[k] = slack + max(excess, 0)
            elif low or high:
                slack = max((high - low) * excess, 0) + violation / scale
                dual_slack = violation * strongest / (cost * slack)
                self.multiplier[k] = (low - high) * dual_slack
                (self.low.slack if low else self.high.slack)[k] = slack
                (self.low.dual_slack if low else self.high.dual_slack)[k] = dual_slack
            elif self.smoothing[k] == 0:
                self.multiplier[k] = u[row]
            self.earlier[k], self.tight[k] = 0, self.smoothing[k] == 0 and not (low or high)
        self.sum_multipliers()

    cdef void sum_multipliers(self) noexcept nogil:
        cdef Py_ssize_t k
        blas.copy(self.rows, self.multiplier, self.row_multiplier)
        for k in range(self.count - self.rows):
            self.row_multiplier[self.second_rows[k]] += self.multiplier[self.rows + k]

    cdef double linearize(self, const double* z) noexcept nogil:
        """Find the rows' diagonal at z, and return the scaled sum of dual_slack · slack."""
        cdef double total, first, second
        cdef Py_ssize_t k
        blas.copy(self.rows, z, self.offset)
        for k in range(self.count - self.rows):
            self.offset[self.rows + k] = z[self.second_rows[k]]
        _linearize(
            self.count, self.low, self.high, self.center, self.smoothing, self.multiplier,
            self.gap_units, self.offset, self.diagonal, &total,
        )
        blas.copy(self.rows, self.diagonal, self.row_diagonal)
        for k in range(self.count - self.rows):
            first, second = self.diagonal[self.second_rows[k]], self.diagonal[self.rows + k]
            self.row_diagonal[self.second_rows[k]] = first * second / (first + second)
        return total

    cdef void aim(
        self, double goal, double second_order, double reduction, double* out
    ) noexcept nogil:
        """Write the rows' side of AΔy − diagonal · Δu = out, for dual_slack · slack = goal.

        `second_order` weighs Mehrotra's correction by the last moves, and `reduction` is the share
        of the infeasibility that the move is to remove.
        """
        blas.scaled(self.count, -reduction, self.offset, self.wanted)
        _aim(
            self.count, self.low, 1, goal, second_order, self.move, self.gap_units,
            self.low.target, self.wanted,
        )
        _aim(
            self.count, self.high, -1, goal, second_order, self.move, self.gap_units,
            self.high.target, self.wanted,
        )
        self.combine_kinks(out)

    cdef void centre(self, double goal, double primal, double dual, double* out) noexcept nogil:
        """Add Gondzio's corrector to the aim, for products that such steps leave astray."""
        blas.copy(self.count, self.low.target, self.saved)
        blas.copy(self.count, self.high.target, self.saved + self.count)
        blas.copy(self.count, self.wanted, self.saved + 2 * self.count)
        _centre(
            self.count, self.low, 1, goal, primal, dual, self.move, self.gap_units,
            self.low.target, self.wanted,
        )
        _centre(
            self.count, self.high, -1, goal, primal, dual, self.move, self.gap_units,
            self.high.target, self.wanted,
        )
        self.combine_kinks(out)

    cdef void undo_centring(self) noexcept nogil:
        blas.copy(self.count, self.saved, self.low.target)
        blas.copy(self.count, self.saved + self.count, self.high.target)
        blas.copy(self.count, self.saved + 2 * self.count, self.wanted)

    cdef void combine_kinks(self, double* out) noexcept nogil:
        cdef Py_ssize_t row, k
        blas.copy(self.rows, self.wanted, out)
        for k in range(self.rows, self.count):
            row = self.second_rows[k - self.rows]
            out[row] = self.row_diagonal[row] * (
                self.wanted[row] / self.diagonal[row] + self.wanted[k] / self.diagonal[k]
            )

    cdef void follow(self, const double* u_move, double* primal, double* dual) noexcept nogil:
        """Find all moves from the rows', and the primal and dual steps to the boundary."""
        cdef double[2] rates = [0, 0]
        cdef Py_ssize_t row, k
        cdef double difference, total
        blas.copy(self.rows, u_move, self.move)
        for k in range(self.rows, self.count):  # both kinks of a row see the same Δz
            row = self.second_rows[k - self.rows]
            difference = self.wanted[row] - self.wanted[k]
            total = self.diagonal[row] + self.diagonal[k]
            self.move[k] = (self.diagonal[row] * u_move[row] + difference) / total
            self.move[row] = (self.diagonal[k] * u_move[row] - difference) / total
        _follow(self.count, self.low, 1, self.move, self.low.slack_move, rates)
        _follow(self.count, self.high, -1, self.move, self.high.slack_move, rates)
        primal[0], dual[0] = 1 / rates[0], 1 / rates[1]

    cdef double complementarity_after(self, double primal, double dual) noexcept nogil:
        cdef double total = 0
        _products(self.count, self.low, primal, dual, self.move, self.gap_units, &total)
        _products(self.count, self.high, primal, -dual, self.move, self.gap_units, &total)
        return total

    cdef void advance(self, double primal, double dual) noexcept nogil:
        blas.axpy(self.count, primal, self.low.slack_move, self.low.slack)
        blas.axpy(self.count, primal, self.high.slack_move, self.high.slack)
        blas.axpy(self.count, dual, self.move, self.multiplier)
        _advance(self.count, dual, self.low.present, self.move, self.low.dual_slack)
        _advance(self.count, -dual, self.high.present, self.move, self.high.dual_slack)
        self.sum_multipliers()

    cdef Py_ssize_t mark(self) noexcept nogil:
        """Guess which kinks the solution lies on, and count the guesses that change.

        The scaling diagonal falls with μ on such a kink, and rises elsewhere. This is Tapia's
        indicator, which needs no units.
        """
        cdef double changes
        _mark(self.count, self.smoothing, self.diagonal, self.earlier, self.tight, &changes)
        return <Py_ssize_t>changes

    cdef void project(self, double* z) noexcept nogil:
        """Put z inside its bounds, and on the kinks that are marked."""
        cdef Py_ssize_t row, k
        for k in range(self.count):
            row = self.row(k)
            if self.tight[k] and (
                k == row or not self.tight[row] or self.diagonal[k] < self.diagonal[row]
            ):
                z[row] = self.center[k]
            elif self.smoothing[k] == 0:
                z[row] = clip(
                    z[row], self.f.lower[row] if self.f.down[row] == INFINITY else -INFINITY,
                    self.f.upper[row] if self.f.up[row] == INFINITY else INFINITY,
                )


cdef End _end(double* arrays, Py_ssize_t size) noexcept:
    blas.fill(size, 1, arrays + size)
    return End(arrays, arrays + size, arrays + 2 * size, arrays + 3 * size, arrays + 4 * size)

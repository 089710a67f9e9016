"""The barrier's variables for the rows.

A kink at z = c has a multiplier u in a range, with slacks s and t at its low and high ends:

    z − c − softness · u = t − s,     s · (u − least) = t · (most − u) = μ.

An absolute value has both ends, an inequality one, and an equation none. A row with two different
bounds has two kinks.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._linalg cimport blas
from vmip._linalg.simd cimport summing, unaliased, vectorized

cdef double IDLE_SOFTNESS = 1e30  # of a row that costs nothing, in scaled terms
cdef double MARGIN = 100  # a start that is too large costs a step or two; one too small stalls
cdef enum:
    ARRAYS = 19


cdef summing _linearize(
    Py_ssize_t n, End low, End high, const double* center, const double* softness,
    const double* u, unaliased offset, unaliased compliance, double* complementarity,
) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(n):
        offset[k] = (offset[k] - center[k]) - (softness[k] * u[k] + high.slack[k] - low.slack[k])
        compliance[k] = softness[k] + low.slack[k] / low.room[k] + high.slack[k] / high.room[k]
        total += low.slack[k] * low.room[k] + high.slack[k] * high.room[k]
    complementarity[0] = total


cdef vectorized _aim(
    Py_ssize_t n, End end, double side, double goal, double second_order, const double* move,
    unaliased target, unaliased wanted,
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        target[k] = (
            end.present[k] * goal - second_order * side * move[k] * end.slack_move[k]
        ) / end.room[k] - end.slack[k]
        wanted[k] -= side * target[k]


cdef vectorized _follow(
    Py_ssize_t n, End end, double side, const double* move, unaliased slack_move, double* rates
) noexcept nogil:
    """Find the slacks' moves, and raise `rates` to the fastest relative fall of slack and room."""
    cdef double[8] primal, dual  # lanes, since a maximum is not vectorized as a sum is
    cdef double change, fall
    cdef Py_ssize_t block, lane, k
    for lane in range(8):
        primal[lane] = dual[lane] = 0
    for block in range((n + 7) // 8):  # the arrays are padded with open ends
        for lane in range(8):
            k = 8 * block + lane
            change = end.present[k] * side * move[k] / end.room[k]
            slack_move[k] = end.target[k] - end.slack[k] * change
            fall = -slack_move[k] / (end.slack[k] + (1 - end.present[k]))
            primal[lane] = fall if fall > primal[lane] else primal[lane]
            dual[lane] = -change if -change > dual[lane] else dual[lane]
    for lane in range(8):
        rates[0], rates[1] = max(rates[0], primal[lane]), max(rates[1], dual[lane])


cdef summing _products(
    Py_ssize_t n, End end, double primal, double dual, const double* move, double* out
) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(n):
        total += (end.slack[k] + primal * end.slack_move[k]) * (end.room[k] + dual * move[k])
    out[0] += total


cdef vectorized _advance(
    Py_ssize_t n, double length, const double* present, const double* move, unaliased room
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        room[k] += length * present[k] * move[k]


@cython.final
cdef class Kinks(Workspace):
    def __init__(self, Judge judge):
        self.judge, self.rows = judge, judge.rows
        self.second_rows = <int*>self.allocate(self.rows, sizeof(int))

    cdef int lay_out(self) except -1:
        """Read the judge's pieces, which may have changed."""
        cdef Py_ssize_t i, size
        cdef double lower, upper, down, up
        cdef double* arrays
        self.count, self.ends = self.rows, 0
        for i in range(self.rows):
            if -INFINITY < self.judge.pieces.lower[i] < self.judge.pieces.upper[i] < INFINITY:
                self.second_rows[self.count - self.rows] = i
                self.count += 1
        size = (self.count + 7) // 8 * 8 | 8
        arrays = <double*>self.grown(self.center, 0, ARRAYS * size * sizeof(double))
        self.center, self.softness, self.multiplier = arrays, arrays + size, arrays + 2 * size
        self.move, self.compliance = arrays + 3 * size, arrays + 4 * size
        self.offset, self.wanted = arrays + 5 * size, arrays + 6 * size
        self.row_compliance, self.row_multiplier = arrays + 7 * size, arrays + 8 * size
        self.low, self.high = _end(arrays + 9 * size, size), _end(arrays + 14 * size, size)
        for i in range(self.rows):
            lower, upper = self.judge.pieces.lower[i], self.judge.pieces.upper[i]
            down = self.judge.pieces.down[i] if lower > -INFINITY else 0
            up = self.judge.pieces.up[i] if upper < INFINITY else 0
            self.softness[i] = self.judge.pieces.softness[i]
            if down == up == 0:
                self.softness[i] = IDLE_SOFTNESS * self.judge.cost / self.judge.row_scales[i] ** 2
            elif down == 0:
                self.place(i, upper, 0, up)
            else:
                self.place(i, lower, -down, up if lower == upper else 0)
        for i in range(self.count - self.rows):
            self.place(self.rows + i, self.judge.pieces.upper[self.second_rows[i]], 0, INFINITY)
        return 0

    cdef void place(self, Py_ssize_t k, double center, double least, double most) noexcept nogil:
        self.center[k] = center
        self.low.present[k], self.high.present[k] = least > -INFINITY, most < INFINITY
        self.ends += (least > -INFINITY) + (most < INFINITY)
        if least > -INFINITY and most < INFINITY:
            self.multiplier[k] = (least + most) / 2
            self.low.room[k] = self.high.room[k] = (most - least) / 2

    cdef void start(self, const double* z, const double* u) noexcept nogil:
        """Move from a guess to the interior, with every room · slack about the same."""
        cdef double violation = 1, strongest = 1, spread = 0, bounded = 0, scale, excess, slack
        cdef double low, high, room
        cdef Py_ssize_t row, k
        for k in range(self.count):
            row = k if k < self.rows else self.second_rows[k - self.rows]
            scale, excess = self.judge.row_scales[row], z[row] - self.center[k]
            low, high = self.low.present[k], self.high.present[k]
            violation = max(violation, (low - high) * excess * scale)
            strongest = max(strongest, (1 - low * high) * fabs(u[row]) * self.judge.cost / scale)
            spread += low * high * fabs(excess) * self.low.room[k]
            bounded += low * high
        violation, strongest = MARGIN * violation, MARGIN * strongest
        for k in range(self.count):
            row = k if k < self.rows else self.second_rows[k - self.rows]
            scale, excess = self.judge.row_scales[row], z[row] - self.center[k]
            low, high = self.low.present[k], self.high.present[k]
            if low and high:
                slack = (spread / bounded + 1e-9 / self.judge.cost) / self.low.room[k]
                self.low.slack[k] = slack + max(-excess, 0)
                self.high.slack[k] = slack + max(excess, 0)
            elif low or high:
                slack = max((high - low) * excess, 0) + violation / scale
                room = violation * strongest / (self.judge.cost * slack)
                self.multiplier[k] = (low - high) * room
                (self.low.slack if low else self.high.slack)[k] = slack
                (self.low.room if low else self.high.room)[k] = room
            elif self.softness[k] == 0:
                self.multiplier[k] = u[row]
        self.sum_multipliers()

    cdef void sum_multipliers(self) noexcept nogil:
        cdef Py_ssize_t k
        blas.copy(self.rows, self.multiplier, self.row_multiplier)
        for k in range(self.count - self.rows):
            self.row_multiplier[self.second_rows[k]] += self.multiplier[self.rows + k]

    cdef double linearize(self, const double* z) noexcept nogil:
        """Find the rows' compliance at z, and return the sum of room · slack."""
        cdef double total, first, second
        cdef Py_ssize_t k
        blas.copy(self.rows, z, self.offset)
        for k in range(self.count - self.rows):
            self.offset[self.rows + k] = z[self.second_rows[k]]
        _linearize(
            self.count, self.low, self.high, self.center, self.softness, self.multiplier,
            self.offset, self.compliance, &total,
        )
        blas.copy(self.rows, self.compliance, self.row_compliance)
        for k in range(self.count - self.rows):
            first, second = self.compliance[self.second_rows[k]], self.compliance[self.rows + k]
            self.row_compliance[self.second_rows[k]] = first * second / (first + second)
        return total

    cdef void aim(self, double goal, double second_order, double* out) noexcept nogil:
        """Write the rows' side of AΔy − compliance · Δu = out, for room · slack = goal.

        `second_order` weighs Mehrotra's correction by the last moves.
        """
        cdef Py_ssize_t row, k
        blas.scaled(self.count, -1, self.offset, self.wanted)
        _aim(self.count, self.low, 1, goal, second_order, self.move, self.low.target, self.wanted)
        _aim(
            self.count, self.high, -1, goal, second_order, self.move, self.high.target, self.wanted
        )
        blas.copy(self.rows, self.wanted, out)
        for k in range(self.rows, self.count):
            row = self.second_rows[k - self.rows]
            out[row] = self.row_compliance[row] * (
                self.wanted[row] / self.compliance[row] + self.wanted[k] / self.compliance[k]
            )

    cdef void follow(self, const double* u_move, double* primal, double* dual) noexcept nogil:
        """Find all moves from the rows', and the lengths at which a slack or a room runs out."""
        cdef double[2] rates = [0, 0]
        cdef Py_ssize_t row, k
        cdef double difference, total
        blas.copy(self.rows, u_move, self.move)
        for k in range(self.rows, self.count):  # both kinks of a row see the same Δz
            row = self.second_rows[k - self.rows]
            difference = self.wanted[row] - self.wanted[k]
            total = self.compliance[row] + self.compliance[k]
            self.move[k] = (self.compliance[row] * u_move[row] + difference) / total
            self.move[row] = (self.compliance[k] * u_move[row] - difference) / total
        _follow(self.count, self.low, 1, self.move, self.low.slack_move, rates)
        _follow(self.count, self.high, -1, self.move, self.high.slack_move, rates)
        primal[0], dual[0] = 1 / rates[0], 1 / rates[1]

    cdef double complementarity_after(self, double primal, double dual) noexcept nogil:
        cdef double total = 0
        _products(self.count, self.low, primal, dual, self.move, &total)
        _products(self.count, self.high, primal, -dual, self.move, &total)
        return total

    cdef void advance(self, double primal, double dual) noexcept nogil:
        blas.axpy(self.count, primal, self.low.slack_move, self.low.slack)
        blas.axpy(self.count, primal, self.high.slack_move, self.high.slack)
        blas.axpy(self.count, dual, self.move, self.multiplier)
        _advance(self.count, dual, self.low.present, self.move, self.low.room)
        _advance(self.count, -dual, self.high.present, self.move, self.high.room)
        self.sum_multipliers()

    cdef void mark_tight(self, const double* row_units, double* z) noexcept nogil:
        """Put z on each kink at which it gives less than the multiplier does."""
        cdef Py_ssize_t row, k
        for k in range(self.count):
            row = k if k < self.rows else self.second_rows[k - self.rows]
            if self.compliance[k] < row_units[row] and self.softness[k] == 0:
                z[row] = self.center[k]


cdef End _end(double* arrays, Py_ssize_t size) noexcept:
    blas.fill(size, 1, arrays + size)
    return End(arrays, arrays + size, arrays + 2 * size, arrays + 3 * size, arrays + 4 * size)

"""The y-step for g = ½ ‖Ky − data‖²: one step of L-BFGS, with one product by K and one by Kᵀ.

It is `LBFGSStep` in fused passes, with no vectors for the rows of D. B_0 is `guess`, a cheap matrix
near M = KᵀK + βDᵀD.

Products are usually most of the cost, and `guess` is often all but exact. Then some steps take no
product: they solve with `guess`, and carry the gradient as if guess − βDᵀD were KᵀK. The true
gradient follows after a stretch of such steps, and its difference decides the length of the next.

Where `guess` is poor instead, as for a few views in tomography, one step cannot follow the
multiplier. The constraint then gains the rows Ky − data, with a small penalty ρ and their own w.
That makes M = ρKᵀK + βDᵀD, which is far better conditioned, and steps with B_0 alone serve.
"""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport fabs, isfinite, sqrt

from vmip._linalg cimport blas
from vmip._solver.images.grid cimport (
    SPAN, Span, Totals, Visit, add_adjoint, add_laplacian, add_wrapped_laplacian,
)
from vmip._solver.images.splitting cimport ImageSplitting

from vmip._kkt.uniform import FourierSystem

cdef double POWER_MARGIN = 1.2  # the power method comes this near its eigenvalue in so many steps
# The error of the carried gradient, over the slope, both in the norm of guess⁻¹. Below the first a
# stretch doubles, and above the second it halves, or with no stretch the rows of K are split off.
cdef double SMALL_ERROR = 0.3, LARGE_ERROR = 1
cdef enum:
    LONGEST_STRETCH = 12  # steps; the products then cost little beside the rest
    POWER_STEPS = 30
    REFRESH_INTERVAL = 200  # steps for which the misfit and the gradient go by their recurrences


@cython.final
cdef class RestorationStep(ImageStep):
    def __init__(
        self, ImageSplitting splitting, Operator K, data, System guess, find_exact,
        Py_ssize_t exact_after, double balance, double half_step,
    ):
        """After `exact_after` steps, the system from `find_exact()` takes the place of `guess`.

        `balance` is the β/ρ at which the two parts of M are of one size.
        """
        super().__init__(splitting)
        cdef Py_ssize_t n = K.columns, k
        self.K, self.data, self.guess = K, self.hold(data), guess
        self.find_exact, self.exact_after = find_exact, exact_after
        self.periodic = isinstance(guess, FourierSystem)  # which has been checked against KᵀK
        self.stretch = LONGEST_STRETCH if self.periodic else 1
        self.balance, self.half_step = balance, half_step
        self.misfit, self.seen = self.zeros(K.rows), self.zeros(K.rows)
        self.gradient, self.slope, self.direction = self.zeros(n), self.zeros(n), self.zeros(n)
        for k in range(MEMORY):
            self.pairs[k].move = self.zeros(n) if k else <double*>splitting.move
            self.pairs[k].secant = self.zeros(n)

    @property
    def products(self):
        return self.K.products

    @property
    def factorizations(self):
        return self.guess.factorizations

    cdef int start(self) except -1 nogil:
        self.age = self.carried = 0
        self.K.apply(<double*>self.splitting.y, self.misfit)
        blas.axpy(self.K.rows, -1, self.data, self.misfit)
        return self.K.adjoint(self.misfit, self.gradient)

    cdef int forget(self) except -1 nogil:
        self.held = 0
        blas.fill(self.K.rows if self.data_w else 0, 0, self.data_w)
        return 0

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta, self.guess_beta, self.held = beta, self.balance if self.data_w else beta, 0
        return self.guess.set_penalty(self.guess_beta)

    cdef int set_safe(self, bint safe) except -1 nogil:
        """B is then a multiple of `guess` that majorizes M."""
        self.safe, self.held = safe, 0
        if safe:
            self.catch_up()
            self.stretch = 1
            self.safe_length = 1 / ((POWER_MARGIN * self.largest_ratio()) or 1)
        return 0

    cdef int advance(self) except -1 nogil:
        cdef double curvature, length, error = 0
        cdef bint trial
        if self.steps == self.exact_after:
            with gil:
                self.guess, self.periodic = self.find_exact(), False
            self.data_w = NULL
            self.start()
            self.set_penalty(self.beta)
            self.set_safe(self.safe)
        self.steps += 1
        if self.stretch > 1:
            return self.follow_guess()
        if self.age >= REFRESH_INTERVAL:
            self.start()
        self.age += 1
        if self.data_w:
            return self.follow_split()
        trial = not (self.held or self.safe) and self.steps > 1
        self.descent = self.divide(self.grid.visit(<Visit>_find_slope, <void*>self, False).sums[0])
        if trial:  # the pairs are free, and one keeps what `guess` takes for KᵀK · direction
            self.predict(self.pairs[0].secant)
        self.K.apply(self.direction, self.seen)
        self.K.adjoint(self.seen, self.slope)
        if trial:
            error = self.error_of(self.pairs[0].secant, self.slope)
            self.stretch += error < SMALL_ERROR / 2
        curvature = blas.dot(self.K.rows, self.seen, self.seen)
        curvature += self.beta * self.energy(self.direction)
        length = self.safe_length if self.safe else self.descent / curvature
        self.remember(length if isfinite(length) and length > 0 else 1, curvature)
        return self.split_data() if error > LARGE_ERROR and self.beta < self.balance else 0

    cdef int split_data(self) except -1 nogil:
        with gil:
            self.data_w = self.zeros(self.K.rows)
        blas.copy(self.K.rows, self.misfit, self.data_w)
        return self.set_penalty(self.beta)

    cdef void find_dual(self, double* p) noexcept nogil:
        """Write the multiplier of the data: the misfit, or what the prox of their rows reveals."""
        cdef double rho = self.beta / self.guess_beta
        if self.data_w:
            blas.combine(self.K.rows, 1 / (1 + rho), self.data_w, rho / (1 + rho), self.misfit, p)
        else:
            blas.copy(self.K.rows, self.misfit, p)

    cdef int follow_split(self) except -1 nogil:
        """Take the x-step for the rows of K, and then a step with B = a multiple of `guess`."""
        cdef Py_ssize_t m = self.K.rows
        cdef double rho = self.beta / self.guess_beta, r = 0 if self.safe else self.half_step
        cdef double length
        self.find_dual(self.seen)
        blas.combine(m, 1 + r, self.seen, -r, self.data_w, self.data_w)
        self.K.adjoint(self.data_w, self.gradient)
        self.descent = self.divide(self.grid.visit(<Visit>_find_slope, <void*>self, False).sums[0])
        self.K.apply(self.direction, self.seen)
        length = self.safe_length if self.safe else self.descent / (
            blas.dot(m, self.seen, self.seen) + self.guess_beta * self.energy(self.direction)
        )
        length = length if isfinite(length) and length > 0 else 1
        blas.axpy(m, -length, self.seen, self.data_w)
        self.remember(length / rho, 0)
        return 0

    cdef int follow_guess(self) except -1 nogil:
        """Take a step with B = guess, and no product."""
        self.held = 0
        self.grid.visit(<Visit>_find_slope, <void*>self, False)
        self.guess.solve(self.direction)
        self.descent = self.grid.visit(<Visit>_carry, <void*>self, False).sums[0]
        if self.periodic:
            add_wrapped_laplacian(self.grid, self.beta, self.direction, self.gradient)
        self.direction, self.pairs[0].move = self.pairs[0].move, self.direction
        self.splitting.move, self.splitting.owed = self.pairs[0].move, -self.beta
        self.carried += 1
        return self.catch_up() if self.carried >= self.stretch else 0

    cdef int catch_up(self) except -1 nogil:
        """End a stretch, if one is under way."""
        cdef bint whole = self.carried == self.stretch
        cdef double error
        if not self.carried:
            return 0
        self.slope, self.gradient = self.gradient, self.slope
        self.start()
        error = self.error_of(self.slope, self.gradient)
        if not error <= LARGE_ERROR:
            self.stretch //= 2
        elif error < SMALL_ERROR and whole:
            self.stretch = min(2 * self.stretch, LONGEST_STRETCH)
        return 0

    cdef void predict(self, double* out) noexcept nogil:
        """out = (guess − βDᵀD) · direction, where guess · direction is the slope."""
        blas.copy(self.grid.size, self.slope, out)
        self.factor, self.out = -self.beta, out
        self.grid.visit(<Visit>_add_penalty, <void*>self, False)
        if self.periodic:
            add_wrapped_laplacian(self.grid, -self.beta, self.direction, out)

    cdef double error_of(self, double* estimate, const double* truth) except? -1 nogil:
        """Return the size of a gradient's error over the last slope's. It overwrites `estimate`."""
        cdef double* solved = self.pairs[1].secant
        blas.axpy(self.grid.size, -1, truth, estimate)
        blas.copy(self.grid.size, estimate, solved)
        self.guess.solve(solved)
        return sqrt(fabs(blas.dot(self.grid.size, estimate, solved) / self.descent))

    cdef double divide(self, double product) except? -1 nogil:
        """Turn `direction` from the slope into B⁻¹ · slope, by the two-loop recursion.

        Each pass also finds the inner product that the next one needs. The first, of the slope and
        the newest move, is given. The last, of the slope and the direction, is returned.
        """
        cdef double[MEMORY] weights
        cdef Pair* pairs = self.pairs
        cdef Py_ssize_t k
        for k in range(self.held):
            weights[k] = product / pairs[k].curvature
            product = self.combine(
                -weights[k], pairs[k].secant, pairs[k + 1].move if k + 1 < self.held else NULL
            )
        self.guess.solve(self.direction)
        product = self.combine(0, NULL, pairs[self.held - 1].secant if self.held else self.slope)
        for k in range(self.held - 1, -1, -1):
            product = self.combine(
                weights[k] - product / pairs[k].curvature, pairs[k].move,
                pairs[k - 1].secant if k else self.slope,
            )
        return product

    cdef double combine(
        self, double factor, const double* term, const double* probe
    ) noexcept nogil:
        """direction += factor · term, and return its inner product with `probe`."""
        self.factor, self.term, self.probe = factor, term, probe
        return self.grid.visit(<Visit>_combine, <void*>self, False).sums[0]

    cdef double energy(self, const double* x) noexcept nogil:
        """Return ‖Dx‖²."""
        self.term = x
        return self.grid.visit(<Visit>_add_energy, <void*>self, False).sums[0]

    cdef void remember(self, double length, double curvature) noexcept nogil:
        """Move against the direction, and make it the newest pair. `slope` holds KᵀK times it."""
        cdef Py_ssize_t k
        cdef Pair oldest = self.pairs[MEMORY - 1]
        self.factor = -length
        self.grid.visit(<Visit>_descend, <void*>self, False)
        blas.axpy(self.K.rows, -length, self.seen, self.misfit)
        for k in range(MEMORY - 1, 0, -1):
            self.pairs[k] = self.pairs[k - 1]
        self.pairs[0] = Pair(self.direction, self.slope, curvature)
        self.splitting.move, self.splitting.owed = self.direction, -length * self.beta
        self.direction, self.slope = oldest.move, oldest.secant
        self.held = min(self.held + 1, MEMORY) if curvature > DBL_MIN and not self.safe else 0

    cdef void lend(self, double** vectors) noexcept nogil:
        """Forget the pairs, which frees a vector for each axis and one more until the next step."""
        self.held, vectors[0], vectors[1] = 0, self.pairs[0].secant, self.pairs[1].secant
        vectors[2], vectors[3] = self.pairs[1].move, self.pairs[2].move

    cdef double largest_ratio(self) except? -1 nogil:
        """Estimate λ_max(guess⁻¹M) by the power method."""
        cdef Py_ssize_t n = self.grid.size
        cdef double length = 1
        cdef int _
        blas.fill(n, 1, self.slope)
        blas.scatter(n, 0, self.slope, self.slope)
        for _ in range(POWER_STEPS):
            blas.scaled(n, 1 / (length or 1), self.slope, self.direction)
            self.K.apply(self.direction, self.seen)
            self.K.adjoint(self.seen, self.slope)
            self.factor, self.out = self.guess_beta, self.slope
            self.grid.visit(<Visit>_add_penalty, <void*>self, False)
            self.guess.solve(self.slope)
            length = blas.norm(n, self.slope)
        return length


cdef void _add_gram(
    RestorationStep step, Span span, double factor, const double* x, double* out
) noexcept nogil:
    """out += the span's part of factor · DᵀDx, with the rows for any bounds."""
    add_laplacian(step.grid, span, factor, x, out)
    if step.splitting.lower:
        blas.axpy(span.size, factor, x + span.offset, out)


cdef void _find_slope(RestorationStep step, Span span, Totals* totals) noexcept nogil:
    cdef double* slope = step.slope + span.offset
    cdef double* w = <double*>step.splitting.w
    blas.copy(span.size, step.gradient + span.offset, slope)
    add_adjoint(step.grid, span, w, slope)
    if step.splitting.lower:
        blas.axpy(span.size, 1, w + step.grid.depth * step.grid.size + span.offset, slope)
    blas.copy(span.size, slope, step.direction + span.offset)
    if step.held:
        totals.sums[0] += blas.dot(span.size, slope, step.pairs[0].move + span.offset)


cdef void _combine(RestorationStep step, Span span, Totals* totals) noexcept nogil:
    cdef double* direction = step.direction + span.offset
    if step.term:
        blas.axpy(span.size, step.factor, step.term + span.offset, direction)
    if step.probe:
        totals.sums[0] += blas.dot(span.size, step.probe + span.offset, direction)


cdef void _add_energy(RestorationStep step, Span span, Totals* totals) noexcept nogil:
    cdef double[SPAN] product
    blas.fill(span.size, 0, product)
    _add_gram(step, span, 1, step.term, product)
    totals.sums[0] += blas.dot(span.size, step.term + span.offset, product)


cdef void _add_penalty(RestorationStep step, Span span, Totals* totals) noexcept nogil:
    _add_gram(step, span, step.factor, step.direction, step.out + span.offset)


cdef void _descend(RestorationStep step, Span span, Totals* totals) noexcept nogil:
    cdef Py_ssize_t at = span.offset
    blas.axpy(span.size, step.factor, step.direction + at, <double*>step.splitting.y + at)
    blas.axpy(span.size, step.factor, step.slope + at, step.gradient + at)
    _add_gram(step, span, step.beta, step.direction, step.slope + at)


cdef void _carry(RestorationStep step, Span span, Totals* totals) noexcept nogil:
    cdef Py_ssize_t at = span.offset
    totals.sums[0] += blas.dot(span.size, step.slope + at, step.direction + at)
    blas.axpy(span.size, -1, step.direction + at, <double*>step.splitting.y + at)
    blas.axpy(span.size, -1, step.slope + at, step.gradient + at)
    _add_gram(step, span, step.beta, step.direction, step.gradient + at)

"""BFGS in limited memory."""

from libc.float cimport DBL_MIN

from vmip._linalg cimport blas

cdef double POWER_MARGIN = 1.2  # the power method comes this near its eigenvalue in so many steps
cdef enum:
    POWER_STEPS = 30
    PAIR_PASSES = 4  # two inner products and two sums for each pair


cdef class LBFGSStep(GradientStep):
    """B is BFGS's update of B_0 by the last pairs (s, l = Ms), applied by the two-loop recursion.

    B_0 is the multiple of `guess`, a cheap matrix near M, that fits the last pair.
    Without one, B_0 = ξI and there is no line search.
    """

    def __init__(self, function, operator, find_bound, Py_ssize_t memory, System guess, repeats=1):
        super().__init__(function, operator, find_bound, 1)
        self.repeats = repeats
        self.memory, self.guess, self.searching = memory, guess, guess is not None
        self.moves, self.secants = self.zeros(memory * self.size), self.zeros(memory * self.size)
        self.grams = self.zeros(memory * self.size)
        self.curvatures, self.weights = self.zeros(memory), self.zeros(memory)
        self.cost += operator.cost + PAIR_PASSES * <double>memory * self.size
        self.cost += guess.solve_cost if guess is not None else 0
        self.cost *= repeats
        self.penalty_cost = guess.factor_cost if guess is not None else 0
        self.forget()

    @property
    def factorizations(self):
        return 0 if self.guess is None else self.guess.factorizations

    cdef void follow(self, const double* penalties) noexcept:
        self.penalties = penalties
        self.guess.follow(penalties)

    cdef int forget(self) except -1 nogil:
        self.held, self.newest, self.scaling, self.rescale = 0, self.memory - 1, 1, False
        return GradientStep.forget(self)

    cdef int set_penalty(self, double beta) except -1 nogil:
        cdef Py_ssize_t n = self.size, pair
        cdef double* gram
        for pair in range(self.held):
            gram = self.grams + pair * n
            blas.axpy(n, -1, gram, self.secants + pair * n)
            if self.penalties:
                self.operator.apply(self.moves + pair * n, self.move_image)
                self.weigh(self.move_image, self.move_force)
                self.operator.adjoint(self.move_force, gram)
            else:
                blas.scale(n, beta / self.beta, gram)
            blas.axpy(n, 1, gram, self.secants + pair * n)
            self.curvatures[pair] = blas.dot(n, self.moves + pair * n, self.secants + pair * n)
            if not self.curvatures[pair] > DBL_MIN:
                self.forget()
                break
        self.beta, self.rescale = beta, self.held > 0
        return self.guess.set_penalty(beta) if self.searching else 0

    cdef int set_safe(self, bint safe) except -1 nogil:
        """One ξ cannot suit rows whose penalties differ, so there B = ξ · guess."""
        self.safe = safe
        if safe and self.penalties:
            self.safe_scaling = 1 / ((POWER_MARGIN * self.largest_ratio()) or 1)
        return 0

    cdef double largest_ratio(self) except? -1 nogil:
        """Estimate λ_max(guess⁻¹M), with the bound on the Hessian in M."""
        cdef double length = 1
        cdef int _
        blas.fill(self.size, 1, self.move)
        blas.scatter(self.size, 0, self.move, self.move)
        for _ in range(POWER_STEPS):
            blas.scaled(self.size, 1 / (length or 1), self.move, self.scratch)
            self.operator.apply(self.scratch, self.move_image)
            self.weigh(self.move_image, self.move_force)
            self.operator.adjoint(self.move_force, self.move)
            if self.function.hessian is not None:
                self.function.hessian.apply(self.scratch, self.change)
                blas.axpy(self.size, 1, self.change, self.move)
            self.guess.solve(self.move)
            length = blas.norm(self.size, self.move)
        return length

    cdef int divide(self, double* x) except -1 nogil:
        cdef Py_ssize_t n = self.size, age, pair
        cdef double weight
        if self.safe and self.penalties:
            blas.scale(n, self.safe_scaling / self.inflation, x)
            return self.guess.solve(x)
        if self.safe:
            return GradientStep.divide(self, x)
        for age in range(self.held):
            pair = (self.newest - age + self.memory) % self.memory
            self.weights[pair] = blas.dot(n, self.moves + pair * n, x) / self.curvatures[pair]
            blas.axpy(n, -self.weights[pair], self.secants + pair * n, x)
        self.divide_first(x)
        for age in range(self.held - 1, -1, -1):
            pair = (self.newest - age + self.memory) % self.memory
            weight = blas.dot(n, self.secants + pair * n, x) / self.curvatures[pair]
            blas.axpy(n, self.weights[pair] - weight, self.moves + pair * n, x)
        return 0

    cdef int divide_first(self, double* x) except -1 nogil:
        """x ← B_0⁻¹x, with B_0⁻¹ = guess⁻¹ · sᵀl / lᵀguess⁻¹l."""
        cdef double* l = self.secants + self.newest * self.size
        if not self.searching:
            return GradientStep.divide(self, x)
        # A guess that is expensive to apply is a close one, and has the right scale as it is.
        if self.rescale and self.guess.solve_cost <= self.size:
            blas.copy(self.size, l, self.scratch)
            self.guess.solve(self.scratch)
            self.scaling = self.curvatures[self.newest] / blas.dot(self.size, l, self.scratch)
            self.rescale = False
        self.guess.solve(x)
        blas.scale(self.size, self.scaling, x)
        return 0

    cdef int learn(self) except -1 nogil:
        # A pair says the same whatever its length, so the move serves as it is.
        cdef Py_ssize_t n = self.size, pair = (self.newest + 1) % self.memory
        cdef double curvature = self.move_curvature()
        if not curvature > DBL_MIN:
            return 0
        blas.copy(n, self.move, self.moves + pair * n)
        self.operator.adjoint(self.move_force, self.grams + pair * n)
        blas.combine(n, 1, self.change, 1, self.grams + pair * n, self.secants + pair * n)
        self.curvatures[pair], self.newest, self.rescale = curvature, pair, True
        self.held = min(self.held + 1, self.memory)
        return 0

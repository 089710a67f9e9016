"""BFGS in limited memory."""

cimport cython
from libc.float cimport DBL_MIN

from vmip._linalg cimport blas
from vmip._steps.gradient cimport GradientStep
from vmip._kkt.uniform cimport System


@cython.final
cdef class LBFGSStep(GradientStep):
    """B is BFGS's update of B_0 by the last pairs (s, l = Ms), applied by the two-loop recursion.

    B_0 is the multiple of `guess`, a cheap matrix near M, that fits the last pair.
    Without one, B_0 = ξI and there is no line search.
    """

    cdef System guess
    cdef Py_ssize_t memory, held, newest
    cdef double scaling
    cdef bint rescale
    cdef double* moves  # s
    cdef double* secants  # l
    cdef double* grams  # KᵀKs, by which l follows β
    cdef double* curvatures  # sᵀl
    cdef double* weights

    def __init__(self, function, operator, find_bound, Py_ssize_t memory, System guess):
        super().__init__(function, operator, find_bound, 1)
        self.memory, self.guess, self.searching = memory, guess, guess is not None
        self.moves, self.secants = self.zeros(memory * self.size), self.zeros(memory * self.size)
        self.grams = self.zeros(memory * self.size)
        self.curvatures, self.weights = self.zeros(memory), self.zeros(memory)
        self.cost += operator.cost + 4.0 * memory * self.size
        self.cost += guess.solve_cost if guess is not None else 0
        self.forget()

    cdef int forget(self) except -1 nogil:
        self.held, self.newest, self.scaling, self.rescale = 0, self.memory - 1, 1, False
        return GradientStep.forget(self)

    cdef int set_penalty(self, double beta) except -1 nogil:
        cdef Py_ssize_t n = self.size, pair
        for pair in range(self.held):
            blas.axpy(n, beta - self.beta, self.grams + pair * n, self.secants + pair * n)
            self.curvatures[pair] = blas.dot(n, self.moves + pair * n, self.secants + pair * n)
            if not self.curvatures[pair] > DBL_MIN:
                self.forget()
                break
        self.beta, self.rescale = beta, self.held > 0
        return self.guess.set_penalty(beta) if self.searching else 0

    cdef int divide(self, double* x) except -1 nogil:
        cdef Py_ssize_t n = self.size, age, pair
        cdef double weight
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
        # A guess that is dear to apply is a close one, and has the right scale as it is.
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
        self.operator.adjoint(self.move_image, self.grams + pair * n)
        blas.combine(n, 1, self.change, self.beta, self.grams + pair * n, self.secants + pair * n)
        self.curvatures[pair], self.newest, self.rescale = curvature, pair, True
        self.held = min(self.held + 1, self.memory)
        return 0

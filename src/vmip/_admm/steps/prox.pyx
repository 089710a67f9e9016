"""The step that is one prox."""

cimport cython
from libc.math cimport sqrt

from vmip._admm.steps.base cimport Step
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport to_array


@cython.final
cdef class ProxStep(Step):
    """T = diag(base + β · slope) − βKᵀK. With no base, T = 0: `slope` is all of KᵀK.

    With a penalty for each row, K must be −I.
    """

    cdef double* base
    cdef double* slope
    cdef double* steps  # the inverse of that diagonal
    cdef double* center  # the prox's last argument
    cdef double* excess

    def __init__(self, function, operator, slope, base=None):
        super().__init__(function, operator)
        self.exact = self.accurate = base is None
        self.slope = self.filled(slope, self.size)
        self.steps, self.center = self.zeros(self.size), self.zeros(self.size)
        if not self.exact:
            self.base, self.excess = self.filled(base, self.size), self.zeros(self.rows)

    cdef int set_penalty(self, double beta) except -1 nogil:
        cdef Py_ssize_t i
        self.beta = beta
        for i in range(self.size):
            beta = self.penalties[i] if self.penalties else beta
            self.steps[i] = 1 / (beta * self.slope[i] + (0 if self.exact else self.base[i]))
        return 0

    cdef int advance(self) except -1 nogil:
        if self.penalties:
            self.operator.adjoint(self.target, self.center)
        elif self.exact:
            self.operator.adjoint(self.target, self.center)
            blas.scaled_product(self.size, self.beta, self.steps, self.center)
        else:
            blas.combine(self.rows, 1, self.target, -1, self.image, self.excess)
            self.operator.adjoint(self.excess, self.center)
            blas.scaled_product(self.size, self.beta, self.steps, self.center)
            blas.axpy(self.size, 1, self.point, self.center)
        self.function.prox(self.center, self.steps, self.point)
        return self.operator.apply(self.point, self.image)

    cdef double displacement(self) noexcept nogil:
        # Here β weighs Δv by `slope`, also in the directions that K does not see.
        cdef double square = 0
        cdef Py_ssize_t i
        if self.exact:
            return Step.displacement(self)
        for i in range(self.size):
            square += self.slope[i] * (self.point[i] - self.mark[i]) ** 2
        blas.copy(self.size, self.point, self.mark)
        return sqrt(square)

    cdef int subgradient(self, double* out, bint fresh) except -1 nogil:
        cdef Py_ssize_t i
        if fresh and self.function.smooth:
            return self.function.gradient(self.point, out)
        for i in range(self.size):
            out[i] = (self.center[i] - self.point[i]) / self.steps[i]
        return 0

    def suits(self, function):
        return function.separable or function.accepts(to_array(self.slope, self.size)) and (
            self.exact or function.accepts(to_array(self.base, self.size))
        )

    def curvature(self):
        """Return the diagonal of T + βKᵀK."""
        return 1 / to_array(self.steps, self.size)

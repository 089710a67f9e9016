"""The metric seam: one block's half of an iteration, the same for x and for y."""

from vmip._linalg cimport blas, costs

cdef double PASSES = 4  # over the vectors, in the simplest step


cdef class Step(Workspace):
    """v ← argmin h(z) + β/2 ‖Kz − target‖² + ½ ‖z − v‖²_T. A subclass is a choice of T."""

    def __init__(self, Kernel function, Operator operator):
        if function.size != operator.columns:
            raise ValueError("the function and the operator differ in size")
        self.function, self.operator = function, operator
        self.size, self.rows = operator.columns, operator.rows
        self.cost = costs.gram_product(operator.cost) + PASSES * (self.size + self.rows)
        self.point, self.image = self.zeros(self.size), self.zeros(self.rows)
        self.target, self.mark = self.zeros(self.rows), self.zeros(max(self.rows, self.size))

    cdef void follow(self, const double* penalties) noexcept:
        """Take a penalty for each row from here. `set_penalty` tells when they change."""
        self.penalties = penalties

    cdef int start(self) except -1 nogil:
        """Recompute all that follows from `point`."""
        return self.operator.apply(self.point, self.image)

    cdef int advance(self) except -1 nogil:
        """Take the step, and keep `image` up to date."""
        raise NotImplementedError

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta = beta
        return 0

    cdef int set_safe(self, bint safe) except -1 nogil:
        """Keep to a T for which convergence is proved, or stop doing so."""
        return 0

    cdef void weigh(self, const double* x, double* out) noexcept nogil:
        """out = each row of x times its penalty."""
        if self.penalties:
            blas.multiply(self.rows, self.penalties, x, out)
        else:
            blas.scaled(self.rows, self.beta, x, out)

    cdef double displacement(self) noexcept nogil:
        """Return ‖KΔv‖, the change that β weighs, since the last call."""
        cdef double distance = blas.distance(self.rows, self.image, self.mark)
        blas.copy(self.rows, self.image, self.mark)
        return distance

    cdef int forget(self) except -1 nogil:
        """Return to the first T."""
        return 0

    cdef int subgradient(self, double* out, bint fresh) except -1 nogil:
        """After a step, write an element of ∂h(v). If `fresh`, trust no recurrence."""
        return self.function.gradient(self.point, out)

    def suits(self, Kernel function):
        """Tell whether a function of the same kind and curvature can take the place of h."""
        return True

    def exchange(self, Kernel function):
        """Between solves, take a function that `suits` in the place of h."""
        self.retired += self.function.products
        self.function = function

    @property
    def factorizations(self):
        return 0

    @property
    def products(self):
        return self.function.products + self.operator.products

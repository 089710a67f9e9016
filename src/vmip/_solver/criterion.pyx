"""ADMM's use of the shared stopping test: when to measure, to polish and to look for a ray."""

cimport cython
from libc.math cimport log

from vmip._admm.iterate cimport Iterate
from vmip._admm.stopping.scaling cimport step_unit
from vmip._base.status cimport RUNNING, SOLVED
from vmip._linalg cimport blas

cdef double STEEP = 1e9  # a scaled penalty from which the prox reveals u with too much rounding
cdef double SETTLED_SHARE = 0.01  # of the rows, which may still be changing sides at a polish
cdef enum:
    POLISH_STEPS = 4  # each factors, and a guess that is nearly right needs no more


cdef class ResidualTest(Criterion):
    """Most tests are estimates, from the steps' own products. A pass is measured afresh.

    A subclass gathers y, z and u from the iterate.
    """

    def __init__(self, Iterate iterate, Residuals residuals):
        self.iterate, self.residuals = iterate, residuals
        self.gradient = self.zeros(residuals.size)

    cdef int begin(self) except -1 nogil:
        self.residuals.require(self.tolerance)
        self.next_measure = self.earlier_count = 0
        return 0

    cdef int gather(self) except -1 nogil:
        """Load the residuals' point, and fill `image` and `gradient`."""
        raise NotImplementedError

    cdef bint is_steep(self) noexcept nogil:
        cdef const double* penalties = self.iterate.penalties
        cdef Py_ssize_t i
        for i in range(self.iterate.rows):
            if (penalties[i] if penalties else self.iterate.beta) * step_unit(
                self.residuals.scaling, i
            ) > STEEP:
                return True
        return False

    cdef Py_ssize_t pause(self) noexcept nogil:
        """The next test comes sooner if the error, at its last rate, will pass sooner."""
        cdef Py_ssize_t usual = Criterion.pause(self), count = self.iterate.count
        cdef double rate = log(self.earlier_error / self.last.error) / (count - self.earlier_count)
        cdef double needed = log(self.last.error / self.tolerance) / rate
        self.earlier_count, self.earlier_error = count, self.last.error
        return 1 + <Py_ssize_t>needed if rate > 0 and 0 < needed < usual - 1 else usual

    cdef int measure(self, bint fresh) except -1 nogil:
        self.gather()
        self.residuals.estimate(self.image, self.gradient)
        self.last = self.residuals.last
        return 0

    cdef int termination(self) except -1 nogil:
        cdef int status = RUNNING
        cdef bint passes = False, due = self.iterate.count >= self.next_measure
        if due:
            self.gather()
        else:
            self.measure(False)
            passes = self.last.error <= self.tolerance
        if due or passes:
            if not self.residuals.exact and self.is_steep():
                self.residuals.project()
            status = self.residuals.termination(passes)
            self.last = self.residuals.last
            self.next_measure = 2 * self.iterate.count + 10
        else:
            self.residuals.keep()
        return status


@cython.final
cdef class ProgramTest(ResidualTest):
    """For the constraint z = Ky, whose x-step reveals z and u.

    Polishing takes over the step's factorization, so a solve that has kept its penalty goes
    without.
    """

    def __init__(
        self, Iterate iterate, Residuals residuals, Certificates certificates,
        PrimalDualActiveSet polish, PenaltyRule rule, factors=None,
    ):
        """The constraint's rows may have been multiplied by `factors`."""
        super().__init__(iterate, residuals)
        self.certificates, self.polish, self.rule = certificates, polish, rule
        self.image, self.sides = iterate.y.image, <signed char*>self.allocate(residuals.rows, 1)
        self.y_move, self.u_move = self.zeros(residuals.size), self.zeros(residuals.rows)
        if factors is not None:
            self.factors = self.filled(factors, residuals.rows)
            self.image = self.scratch = self.zeros(residuals.rows)

    cdef int begin(self) except -1 nogil:
        self.next_polish = 2
        blas.copy(self.residuals.size, self.iterate.y.point, self.y_move)
        blas.scaled(self.residuals.rows, -1, self.iterate.multiplier, self.u_move)
        return ResidualTest.begin(self)

    cdef int gather(self) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.residuals.rows if self.factors else 0):
            self.scratch[i] = self.iterate.y.image[i] / self.factors[i]
        self.iterate.x.subgradient(self.residuals.u, False)
        self.residuals.load(self.iterate.y.point, self.iterate.x.point, self.residuals.u)
        return self.iterate.y.subgradient(self.gradient, False)

    cdef int termination(self) except -1 nogil:
        cdef int status = ResidualTest.termination(self)
        cdef Py_ssize_t count = self.iterate.count
        if status == RUNNING and self.certificates is not None:
            status = self.certify()
        if self.polish is None or not self.residuals.exact or status not in (RUNNING, SOLVED):
            return status
        if not (self.has_settled() and count >= self.next_polish or status == SOLVED):
            return status
        if self.rule.held and not self.rule.updates:
            return status
        self.next_polish = count + max(count // 2, <Py_ssize_t>(POLISH_STEPS * self.rule.price))
        status = self.polish.run(
            self.residuals.y, self.residuals.z, self.residuals.u, POLISH_STEPS
        ) or status
        if status == SOLVED:
            self.last = self.residuals.last = self.residuals.best
            self.residuals.load(self.residuals.best_y, self.residuals.best_z, self.residuals.best_u)
        else:  # the sizes are those of a point that may be far off
            self.gather()
            self.residuals.measure(False)
        return status

    cdef bint is_steep(self) noexcept nogil:
        """Learned penalties come down by themselves."""
        return self.rule is None and ResidualTest.is_steep(self)

    cdef bint has_settled(self) noexcept nogil:
        """Tell whether nearly every row lies on the same piece of f as at the last test."""
        cdef const double* z = self.iterate.x.point
        cdef const double* lower = self.residuals.plq.lower
        cdef const double* upper = self.residuals.plq.upper
        cdef Py_ssize_t changes = 0, i
        cdef signed char side
        for i in range(self.residuals.rows):
            side = (z[i] >= lower[i]) + (z[i] > lower[i]) + (z[i] >= upper[i]) + (z[i] > upper[i])
            changes += side != self.sides[i]
            self.sides[i] = side
        return changes <= SETTLED_SHARE * min(self.residuals.rows, self.residuals.size)

    cdef int certify(self) except -1 nogil:
        """On a problem with no solution, the moves of y and u tend to a certificate."""
        cdef Py_ssize_t n = self.residuals.size, m = self.residuals.rows
        cdef int status
        blas.combine(n, 1, self.iterate.y.point, -1, self.y_move, self.y_move)
        blas.combine(m, -1, self.iterate.multiplier, -1, self.u_move, self.u_move)
        if self.factors:
            blas.multiply(m, self.factors, self.u_move, self.u_move)
        status = self.certificates.termination(self.y_move, self.u_move)
        blas.copy(n, self.iterate.y.point, self.y_move)
        blas.scaled(m, -1, self.iterate.multiplier, self.u_move)
        return status


@cython.final
cdef class TwoProxTest(ResidualTest):
    """For K = (±I; I), where the y-step is the prox of the last rows, and reveals their u."""

    cdef Certificates certificates
    cdef double* move  # of y and u since the last test

    def __init__(self, Iterate iterate, Residuals residuals, Certificates certificates):
        super().__init__(iterate, residuals)
        self.certificates, self.move = certificates, self.zeros(residuals.size + residuals.rows)
        self.image = self.scratch = self.zeros(residuals.rows)

    cdef int begin(self) except -1 nogil:
        blas.fill(self.residuals.size + self.residuals.rows, 0, self.move)
        return ResidualTest.begin(self)

    cdef int gather(self) except -1 nogil:
        cdef Py_ssize_t n = self.residuals.size
        cdef const double* y = self.iterate.y.point
        cdef double* u = self.residuals.u
        blas.copy(n, self.iterate.y.image, self.scratch)
        blas.copy(n, y, self.scratch + n)
        blas.copy(n, self.iterate.x.point, self.residuals.z)
        blas.copy(n, y, self.residuals.z + n)
        self.iterate.x.subgradient(u, False)
        self.iterate.y.subgradient(u + n, False)
        self.residuals.g.gradient(y, self.gradient)
        blas.axpy(n, -1, self.gradient, u + n)
        self.residuals.load(y, self.residuals.z, u)
        return 0

    cdef int termination(self) except -1 nogil:
        cdef Py_ssize_t n = self.residuals.size, m = self.residuals.rows
        cdef int status = ResidualTest.termination(self)
        if status != RUNNING or self.certificates is None:
            return status
        blas.combine(n, 1, self.residuals.y, -1, self.move, self.move)
        blas.combine(m, 1, self.residuals.u, -1, self.move + n, self.move + n)
        status = self.certificates.termination(self.move, self.move + n)
        blas.copy(n, self.residuals.y, self.move)
        blas.copy(m, self.residuals.u, self.move + n)
        return status

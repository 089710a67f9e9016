"""min g(y) + f(Ky) for a smooth g, by up to three stages: active-set steps, ADMM, the barrier."""

cimport cython
from libc.math cimport INFINITY

from vmip._base.limits cimport Deadline
from vmip._base.status cimport NUMERICAL_ERROR, RUNNING
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address, load, to_array

from dataclasses import replace

from vmip._admm.steps.kkt import KKTStep
from vmip._barrier.farkas import proves_infeasible, violations
from vmip._base.result import CERTIFIED, RESUMABLE, Status
from vmip._base.signals import OutOfTime
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kkt.dense import DenseKKT
from vmip._solver.admm import ADMM
from vmip._solver.options import Options
from vmip._solver.parts import Parts, Requirements
from vmip._solver.steps import Tier

cdef double REMOTE = 1e4  # times the size that the data suggest
cdef double SMALL_PRICE = 1e6  # a barrier solve that costs less takes no longer than starting ADMM
cdef enum:
    UNBEGUN = -1
    FEW_VARIABLES = 64  # up to here, an active-set step costs far less than one of the barrier
    MOST_FAILURES = 5  # the pause of the active-set steps doubles so many times
    LAST_ITERATIONS = 1000  # of ADMM, where the barrier has failed

cdef tuple STATUSES = (None, *Status)  # by their codes
cdef object UNBOUNDED = Status.UNBOUNDED
cdef dict NO_WORK = dict.fromkeys(
    ("active_set_steps", "admm_iterations", "barrier_steps", "factorizations"), 0
)


@cython.final
cdef class Program(Workspace):
    """The linear term of g and the numbers in f may change between solves."""

    def __init__(self, g, K, f, options, needs, pattern=None):
        """`pattern` is that of an earlier program's sparse KKT matrix, which may serve again."""
        self.options, self.work = options, {}
        self.needs = needs = replace(needs, forms=False) if options.metric else needs
        self._adopt(Parts(g, K, f, needs, pattern))
        self.point = self.zeros(self.residuals.size + self.residuals.rows)

    @staticmethod
    cdef Program around(Residuals residuals, kkt, options, needs):
        """Make the first stage alone, on a dense solver. A small problem seldom needs the rest."""
        cdef Program own = Program.__new__(Program)
        own.options, own.needs, own.residuals = options, needs, residuals
        own.first, own.arranged, own.guesses = PrimalDualActiveSet(residuals, kkt), True, True
        own.point = own.zeros(residuals.size + residuals.rows)
        return own

    @property
    def parts(self):
        cdef Residuals own = self.residuals
        if self._parts is None:
            self._parts = Parts(own.g, own.K, own.f, self.needs, residuals=own)
            self._parts.steps.plan.adopt(self.first.system.kkt)
        return self._parts

    def _adopt(self, parts):
        self._parts, self.residuals = parts, parts.residuals
        self._finish = self._admm = self.first = None
        self.arranged, self.steps, self.factorizations = False, 0, 0

    cpdef Finish finish(self):
        """Return the stages for a polyhedral problem, if they apply."""
        cdef bint wanted = self._finish is None and self.options.finish
        if wanted and self.residuals.g.quadratic and self.residuals.exact:
            plan = self.parts.steps.plan
            self._finish = None if plan is None else Finish(self.parts, plan, self.first)
        return self._finish

    @property
    def admm(self):
        self._admm = self._admm or ADMM(self.parts, self.options, self.finish, Tier.UNPLANNED)
        return self._admm

    @property
    def start(self):
        """y and u for the next solve, or None."""
        cdef Py_ssize_t n = self.residuals.size
        if self.has_start:
            return to_array(self.point, n), to_array(self.point + n, self.residuals.rows)

    @property
    def misses(self):
        return self.failures, self.pause

    def start_from(self, start, misses=None):
        """Set y and u for the next solve, which would otherwise start from the last answer."""
        self.has_start = start is not None
        if self.has_start:
            load(start[0], self.residuals.size, self.point)
            load(start[1], self.residuals.rows, self.point + self.residuals.size)
        if misses:
            self.failures, self.pause = misses

    cpdef object solve(self, monitor):
        """Solve from `start`. `residuals` then holds the answer, or the best point."""
        return self.resume(UNBEGUN, monitor)

    cdef object resume(self, int code, monitor):
        """Solve, or go on from a `begin` that returned this code."""
        cdef Deadline deadline = monitor.deadline
        if deadline.time_limit == INFINITY:
            return self.go_on(code, monitor)
        if self.needs.keeps_factor:  # a result reports on its ADMM in any case
            self._admm = self.admm
        self.work = None
        try:
            with deadline.alarm():
                return self.go_on(code, monitor)
        except OutOfTime:
            if self.work is None:  # the first stage has not ended
                self.iterations, self.work, self.certificate = 0, NO_WORK.copy(), None
                self.residuals.reset(monitor.tol, False)
            return self._conclude(Status.TIME_LIMIT, monitor)

    cdef int arrange(self) except -1:
        """Choose the first stage. It is the active-set steps, where factoring is cheap."""
        if not self.needs.keeps_factor and self.finish() is not None and self._finish.is_cheap:
            self.first = self._finish.polish() if self.options.metric is None else None
        self.guesses, self.arranged = self.needs.guesses, True
        return 0

    cdef int begin(self, Limits limits) except -1 nogil:
        """Read the data and run the first stage. Return RUNNING if that does not end the solve.

        Each time in a row that its guesses fail, twice as many solves go without them.
        """
        cdef Py_ssize_t n = self.residuals.size
        cdef int status
        self.iterations, self.residuals.tolerance = 0, limits.tolerance
        blas.fill(n + 2 * self.residuals.rows, 0, self.residuals.best_y)
        self.rescaled = self.residuals.begin(not self.has_start)
        if self.rescaled and self._admm is not None:  # nothing learned holds in new units
            with gil:
                self._admm.recall(None, warm=False)
        if self.first is None:
            return RUNNING
        if not self.has_start:
            if not (self.guesses and _can_guess(self.residuals)):
                return RUNNING
            self.first.clear()
        elif self.pause:
            self.pause -= 1
            return RUNNING
        else:
            self.first.move_to(self.point, self.point + n)
        status = self.first.solve(limits, not self.has_start and n > FEW_VARIABLES)
        self.iterations = self.first.count
        if status != NUMERICAL_ERROR:
            self.failures = 0
            return status
        if self.has_start:
            self.pause = (1 << min(self.failures, MOST_FAILURES)) - 1
            self.failures += 1
        return RUNNING

    cdef void keep(self, bint resumable) noexcept nogil:
        """Take the best point as the next start."""
        cdef Py_ssize_t n = self.residuals.size
        self.has_start, self.solved = resumable, True
        blas.copy(n, self.residuals.best_y, self.point)
        blas.copy(self.residuals.rows, self.residuals.best_u, self.point + n)

    cdef object go_on(self, int code, monitor):
        """Run the later stages, if `begin` has left any work, and return the status."""
        cdef Finish finish
        if code == UNBEGUN:
            code = _begin(self, monitor)
        self.certificate, self.work = None, NO_WORK.copy()
        status = STATUSES[code]
        if code == RUNNING:
            start = self.start
            if self.rescaled and start is not None:  # the last answer is no start for ADMM
                start = None if self.solved else self._within_reach(*start)
            finish = None if self.needs.keeps_factor else self.finish()
            if finish is None or not finish.is_cheap or start is not None and (
                finish.price > SMALL_PRICE or self.first is None
            ):
                status = self._run_admm(start, monitor)
            status = status or self._run_barrier(monitor)
        return self._conclude(status, monitor)

    def _within_reach(self, y, u):
        """Drop the parts of a user's start that lie far out. A y that is downhill may stay."""
        (length, force), g = self.residuals.scaling.sizes_of(y, u), self.parts.g
        remote = length > REMOTE and not g.value_at(y) <= g.value_at(0 * y)
        return y * (not remote), u * (force <= REMOTE)

    def _run_admm(self, start, monitor):
        while True:
            admm, status = self.admm, self._iterate(start, monitor, may_switch=True)
            if status is not None or admm.price == INFINITY:
                return status
            start = self.residuals.best_point()
            self._invest(admm.next_tier, monitor.tol)

    def _iterate(self, start, monitor, *, may_switch):
        admm = self.admm
        status = admm.run(start, monitor, self.iterations, may_switch=may_switch)
        self.iterations += admm.runner.iterate.count
        work = admm.runner.engine.work()
        if self.iterations > admm.runner.iterate.count:  # other stages came first
            work = {name: count + self.work.get(name, 0) for name, count in work.items()}
        self.work |= work
        return status

    def _invest(self, tier, tol):
        """The penalties carry over, unless a formed operator brings better units."""
        old, parts = self._admm, self.parts.formed() if tier is Tier.FACTORED else self.parts
        if parts is not self.parts:
            self._adopt(parts)
            old = None
        self.residuals.reset(tol, False)
        self._admm = ADMM(parts, self.options, self.finish, tier)
        if old and old.penalties:
            self._admm.recall(old.penalties.state(), warm=False)

    def _run_barrier(self, monitor):
        code, self.work["barrier_steps"] = self._finish.run_barrier(monitor, self.iterations)
        self.iterations += self.work["barrier_steps"]
        status, limit = STATUSES[code], min(self.iterations + LAST_ITERATIONS, monitor.max_iter)
        if code != NUMERICAL_ERROR or self.iterations >= limit:
            return status
        if self.parts.certificates and self._is_infeasible(monitor.stage(monitor.tol, limit)):
            return Status.INFEASIBLE
        # ADMM needs less accuracy of its factorization.
        stage = monitor.stage(monitor.tol, limit, quiet=False)
        last = self._iterate(None, stage, may_switch=False)
        return status if last is Status.MAX_ITER else last or status

    def _is_infeasible(self, monitor):
        g, f = DiagonalQuadratic(self.residuals.size, 0.0), violations(self.residuals)
        least = Program(g, self.parts.K, f, Options(), Requirements(certify=False, forms=False))
        least.solve(monitor)
        plan = least.parts.steps.plan
        return plan and proves_infeasible(self.parts.certificates, least.residuals, plan.solver())

    cdef object _conclude(self, status, monitor):
        cdef Py_ssize_t before = self.products
        if status in CERTIFIED:
            self.certificate = self.parts.certificates.certificate(status is not UNBOUNDED)
        if status is UNBOUNDED:
            status = self._check_feasible(monitor)
        self.count(self.work)
        self.products = self.all_products()
        self.work["products"] = self.products - before
        if self.residuals.best.error > self.residuals.tolerance:
            self.residuals.best_point()  # which brings it inside its bounds
        self.keep(status in RESUMABLE)
        return status

    cdef int count(self, dict work) except -1:
        """Add the active-set steps and their factorizations, and the barrier's, since last time."""
        cdef Py_ssize_t steps = 0, factorizations = 0
        if self._finish is not None:
            self._finish.add_up(&steps, &factorizations)
        elif self.first is not None:
            steps, factorizations = self.first.total, self.first.system.factorizations
        if work is not None:
            work["active_set_steps"] += steps - self.steps
            work["factorizations"] += factorizations - self.factorizations
        self.steps, self.factorizations = steps, factorizations
        return 0

    cdef Py_ssize_t all_products(self) except -1:
        return self.residuals.g.products + self.residuals.f.products + self.residuals.K.products

    def _check_feasible(self, monitor):
        """A ray makes a problem unbounded only if it has a point: look for the least one.

        A point far out along the ray is no evidence, since next to it every violation is small.
        """
        parts, n = self.parts, self.parts.g.size
        least = DiagonalQuadratic(n, self.residuals.scaling.symmetric_scales()[:n] ** -2)
        needs = Requirements(forms=parts.needs.forms, shape=parts.needs.shape)
        search = Program(least, parts.K, parts.f, Options(), needs)
        status = search.solve(monitor.stage(monitor.tol, monitor.max_iter))
        if status == Status.INFEASIBLE:
            self.certificate = search.certificate
        return Status.UNBOUNDED if status == Status.SOLVED else status

    def exchange(self, g, f):
        """Put in a g with the Hessian that is factored, and an f with the same blocks."""
        self.products -= self.all_products()
        self.parts.exchange(g, f)
        self.products += self.all_products()
        if self._admm is not None:
            self._admm.exchange()

    def sole_solver(self):
        """Return ADMM's KKT solver, if a change of g's Hessian there would reach every stage."""
        step, connected = self.admm.runner.iterate.y, self.residuals.scaling.count == 1
        return step.system.kkt if isinstance(step, KKTStep) and connected else None

    def follow(self, diagonal):
        """That Hessian has changed, and has this diagonal. The other solvers are out of date."""
        self.residuals.scaling.set_diagonal(diagonal)
        if self._finish:
            self._finish.keep_first_solver()
            self.count(None)

    cdef int follow_hessian(self, matrix) except -1:
        """g's dense Hessian has taken new values on its pattern. Tell whether the set-up could."""
        cdef Py_ssize_t n = self.residuals.size, j
        cdef const double* P = address(matrix, n * n)
        if self.first is None or not isinstance(self.first.system.kkt, DenseKKT):
            return False
        self.first.system.kkt.set_hessian(matrix)
        if self._finish is not None:
            self._finish.renew_solvers()
            self.count(None)
        for j in range(n):
            self.residuals.scaling.curvature[j] = max(P[j * (n + 1)], 0)
        self._admm = None
        return True

    def prepare(self):
        """Take ADMM's factorization back from polishing, and return how many that took."""
        runner = self.admm.runner
        if not (self.work["factorizations"] and isinstance(runner.iterate.y, KKTStep)):
            return 0
        runner.iterate.y.system.prepare()
        return runner.engine.work()["factorizations"]

    def learned(self):
        """Return, as plain data, all that the next solve takes from the last but its start."""
        if not self.solved:
            return None
        admm, (units, sizes) = self._admm, self.residuals.scaling.state()
        penalties = admm.penalties.state() if admm and admm.penalties and admm.warm else None
        tier = None if admm is None else int(admm.tier)
        return {"tier": tier, "units": units, "sizes": sizes, "penalties": penalties}

    def recall(self, learned):
        """Take what a program with the same shapes has learned, if it has as many components."""
        if learned is None:
            return
        if learned["tier"] is not None:
            self._invest(Tier(learned["tier"]), 0.0)
        scaling = self.residuals.scaling
        if len(learned["sizes"]) != 2 * scaling.count:
            return
        units = scaling.state()[0] if learned["units"] is None else learned["units"]
        scaling.restore(units, learned["sizes"])
        self.solved = True
        if self._admm:
            self._admm.recall(learned["penalties"], warm=True)


cdef int _begin(Program program, monitor) except -1:
    cdef Limits limits
    cdef int code
    if not program.arranged:
        program.arrange()
    if monitor.active:
        limits = _observed_limits(program, monitor)
    else:
        limits = Limits(monitor.tol, monitor.max_iter, monitor.deadline)
    with nogil:
        code = program.begin(limits)
    return code


cdef Limits _observed_limits(Program program, monitor):
    return monitor.limits(lambda: program.parts.progress(program.first.count))


cdef bint _can_guess(Residuals residuals) noexcept nogil:
    """Without curvature in every variable, a guess with too few active rows has no minimum."""
    cdef bint curved = True, equations = True
    cdef double lower, upper
    cdef Py_ssize_t k
    for k in range(residuals.size):
        curved &= residuals.scaling.curvature[k] > 0
    for k in range(0 if curved else residuals.rows):
        lower, upper = residuals.plq.lower[k], residuals.plq.upper[k]
        equations &= lower == upper or lower == -INFINITY and upper == INFINITY
    return equations

"""min g(y) + f(Ky) for a smooth g, by up to three stages: active-set steps, ADMM, the barrier."""

import math
from dataclasses import replace
from typing import Any

from vmip._admm.steps.kkt import KKTStep
from vmip._base.result import CERTIFIED, RESUMABLE, Status
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kkt.base import KKTSolver
from vmip._operators.base import Operator
from vmip._solver.admm import ADMM
from vmip._solver.finish import Finish
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.parts import Parts, Requirements
from vmip._solver.steps import Tier

LONGEST_PAUSE = 31  # solves without active-set steps, after they have failed again and again
REMOTE = 1e4  # times the size that the data suggest
LAST_ITERATIONS = 1000  # of ADMM, where the barrier has failed
COUNTS = ("active_set_steps", "admm_iterations", "barrier_steps", "factorizations")


class Program:
    """The linear term of g and the numbers in f may change between solves."""

    def __init__(
        self, g: Kernel, K: Operator, f: Kernel, options: Options, needs: Requirements
    ) -> None:
        self.options = options
        self.start: tuple[Array, Array] | None = None
        self.certificate: Array | None = None
        self.iterations, self.work, self._products = 0, dict[str, int](), 0
        self.misses = 0, 0  # of the active-set steps in a row, and the solves left without them
        self._solved = False
        self._adopt(Parts(g, K, f, replace(needs, forms=False) if options.metric else needs))

    def _adopt(self, parts: Parts) -> None:
        self.parts, self.residuals = parts, parts.residuals
        self._finish: Finish | None = None
        self._admm: ADMM | None = None

    def finish(self) -> Finish | None:
        """Return the stages for a polyhedral problem, if they apply."""
        options, parts = self.options, self.parts
        wanted = self._finish is None and options.finish
        if wanted and parts.g.quadratic and self.residuals.exact and parts.steps.plan:
            self._finish = Finish(parts, parts.steps.plan)
        return self._finish

    @property
    def admm(self) -> ADMM:
        self._admm = self._admm or ADMM(self.parts, self.options, self.finish, Tier.UNPLANNED)
        return self._admm

    def start_from(
        self, start: tuple[Array, Array] | None, misses: tuple[int, int] | None = None
    ) -> None:
        """Set y and u for the next solve, which would otherwise start from the last answer."""
        self.start, self.misses = start, misses or self.misses

    def solve(self, monitor: Monitor) -> Status:
        """Solve from `start`. `residuals` then holds the answer, or the best point."""
        self.certificate, self.iterations, self.work = None, 0, dict.fromkeys(COUNTS, 0)
        start, status = self.start, None
        if self.residuals.reset(monitor.tol, start is None):
            # In new units, the last answer is no start for ADMM, and nothing learned holds.
            start = None if self._solved or start is None else self._within_reach(*start)
            if self._admm:
                self._admm.recall(None, warm=False)
        finish = None if self.parts.needs.keeps_factor else self.finish()
        direct = finish is not None and finish.is_cheap
        if direct and self.start is not None and self.options.metric is None:
            status = self._run_active_set(monitor)
        if not status and (start is not None or not direct):
            status = self._run_admm(start, monitor)
        status = self._conclude(status or self._run_barrier(monitor), monitor)
        self.start = self.residuals.best_point() if status in RESUMABLE else None
        self._solved = True
        return status

    def _within_reach(self, y: Array, u: Array) -> tuple[Array, Array]:
        """Drop the parts of a user's start that lie far out. A y that is downhill may stay."""
        (length, force), g = self.residuals.scaling.sizes_of(y, u), self.parts.g
        remote = length > REMOTE and not g.value_at(y) <= g.value_at(0 * y)
        return y * (not remote), u * (force <= REMOTE)

    def _run_active_set(self, monitor: Monitor) -> Status | None:
        """Each time in a row that the guesses fail, twice as many solves go without them."""
        assert self.start is not None and self._finish is not None
        misses, pause = self.misses
        if pause:
            self.misses = misses, pause - 1
            return None
        status, self.iterations = self._finish.run_active_set(self.start, monitor)
        if status is not Status.NUMERICAL_ERROR:
            self.misses = 0, 0
            return status
        self.misses = misses + 1, min(2**misses - 1, LONGEST_PAUSE)
        return None

    def _run_admm(self, start: tuple[Array, Array] | None, monitor: Monitor) -> Status | None:
        while True:
            admm, status = self.admm, self._iterate(start, monitor, may_switch=True)
            if status is not None or admm.price == math.inf:
                return status
            start = self.residuals.best_point()
            self._invest(admm.next_tier, monitor.tol)

    def _iterate(
        self, start: tuple[Array, Array] | None, monitor: Monitor, *, may_switch: bool
    ) -> Status | None:
        admm = self.admm
        status = admm.run(start, monitor, self.iterations, may_switch=may_switch)
        self.iterations += admm.runner.iterate.count
        work = admm.runner.work()
        if self.iterations > admm.runner.iterate.count:  # other stages came first
            work = {name: count + self.work.get(name, 0) for name, count in work.items()}
        self.work |= work
        return status

    def _invest(self, tier: Tier, tol: float) -> None:
        """The penalties carry over, unless a formed operator brings better units."""
        old, parts = self._admm, self.parts.formed() if tier is Tier.FACTORED else self.parts
        if parts is not self.parts:
            self._adopt(parts)
            old = None
        self.residuals.reset(tol, False)
        self._admm = ADMM(parts, self.options, self.finish, tier)
        if old and old.penalties:
            self._admm.recall(old.penalties.state(), warm=False)

    def _run_barrier(self, monitor: Monitor) -> Status:
        assert self._finish is not None
        status, self.work["barrier_steps"] = self._finish.run_barrier(monitor, self.iterations)
        self.iterations += self.work["barrier_steps"]
        limit = min(self.iterations + LAST_ITERATIONS, monitor.max_iter)
        if status is not Status.NUMERICAL_ERROR or self.iterations >= limit:
            return status
        # ADMM needs less accuracy of its factorization, above all for a certificate.
        stage = monitor.stage(monitor.tol, limit, quiet=False)
        last = self._iterate(None, stage, may_switch=False)
        return status if last is Status.MAX_ITER else last or status

    def _conclude(self, status: Status, monitor: Monitor) -> Status:
        if self.parts.certificates and status in CERTIFIED:
            self.certificate = self.parts.certificates.certificate(status == Status.INFEASIBLE)
        if status is Status.UNBOUNDED:
            status = self._check_feasible(monitor)
        if self._finish:
            self._finish.count(self.work)
        before, self._products = self._products, self.parts.products()
        self.work["products"] = self._products - before
        return status

    def _check_feasible(self, monitor: Monitor) -> Status:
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

    def exchange(self, g: Kernel, f: Kernel) -> None:
        """Put in a g with the Hessian that is factored, and an f with the same blocks."""
        self._products -= self.parts.products()
        self.parts.exchange(g, f)
        self._products += self.parts.products()
        if self._admm is not None:
            self._admm.exchange()

    def sole_solver(self) -> KKTSolver | None:
        """Return ADMM's KKT solver, if a change of g's Hessian there would reach every stage."""
        step, connected = self.admm.runner.iterate.y, self.residuals.scaling.count == 1
        return step.system.kkt if isinstance(step, KKTStep) and connected else None

    def follow(self, diagonal: Array) -> None:
        """That Hessian has changed, and has this diagonal. The other solvers are out of date."""
        self.residuals.scaling.set_diagonal(diagonal)
        if self._finish:
            self._finish.keep_first_solver()

    def prepare(self) -> int:
        """Take ADMM's factorization back from polishing, and return how many that took."""
        runner = self.admm.runner
        if not (self.work["factorizations"] and isinstance(runner.iterate.y, KKTStep)):
            return 0
        runner.iterate.y.prepare()
        return runner.work()["factorizations"]

    def learned(self) -> dict[str, Any] | None:
        """Return, as plain data, all that the next solve takes from the last but its start."""
        if not self._solved:
            return None
        admm, (units, sizes) = self._admm, self.residuals.scaling.state()
        penalties = admm.penalties.state() if admm and admm.penalties and admm.warm else None
        tier = None if admm is None else int(admm.tier)
        return {"tier": tier, "units": units, "sizes": sizes, "penalties": penalties}

    def recall(self, learned: dict[str, Any] | None) -> None:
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
        self._solved = True
        if self._admm:
            self._admm.recall(learned["penalties"], warm=True)

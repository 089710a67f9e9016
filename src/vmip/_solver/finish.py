"""Active-set steps and the barrier, for a quadratic g and a piecewise linear-quadratic f."""

from vmip._barrier.active_set import PrimalDualActiveSet
from vmip._barrier.barrier import Barrier
from vmip._base.result import Progress, Status, status_of
from vmip._base.types import Array
from vmip._kkt.plan import Plan
from vmip._solver.monitor import Monitor
from vmip._solver.parts import Parts
from vmip.metrics._auto import lbfgs_cost

# A barrier solve, in streamed entries: so many steps, each with a factorization, products, and
# passes over the vectors.
BARRIER_STEPS, STEP_PRODUCTS, STEP_PASSES = 15, 10, 300
ROW_PASSES = 20  # that an iteration of ADMM adds to its y-step
COLD_ITERATIONS = 1500  # ADMM starts a cold solve only if the barrier costs more than this many


class Finish:
    """There is one of each stage for each KKT solver of the plan that has been needed."""

    def __init__(self, parts: Parts, plan: Plan) -> None:
        self.parts, self.plan, (m, n) = parts, plan, parts.K.shape
        self._polishes: list[PrimalDualActiveSet] = []
        self._barriers: list[Barrier] = []
        self._counted = 0, 0
        assert parts.g.hessian is not None
        P, K = parts.g.hessian.cost, parts.K.cost
        self.price = BARRIER_STEPS * (plan.cost + STEP_PRODUCTS * (P + K) + STEP_PASSES * (m + n))
        iteration = lbfgs_cost(P, parts.K) + ROW_PASSES * m
        self.is_cheap = self.price <= COLD_ITERATIONS * iteration

    def polish(self, index: int = 0) -> PrimalDualActiveSet:
        if index == len(self._polishes):
            self._polishes.append(
                PrimalDualActiveSet(self.parts.residuals, self.plan.solver(index))
            )
        return self._polishes[index]

    def keep_first_solver(self) -> None:
        del self.plan.makers[1:], self.plan.made[1:], self._barriers[1:], self._polishes[1:]
        self.count({"active_set_steps": 0, "factorizations": 0})

    def run_active_set(self, start: tuple[Array, Array], monitor: Monitor) -> tuple[Status, int]:
        self.polish().move_to(*start)
        return self._take_steps(self.polish(), monitor, 0), self.polish().count

    def run_barrier(self, monitor: Monitor, before: int) -> tuple[Status, int]:
        """Try each KKT solver in turn, after so many iterations. Return the steps too."""
        steps = 0
        for index in range(len(self.plan.makers)):
            if index == len(self._barriers):
                own = self.plan.solver(index), self.polish(index), self.parts.certificates
                self._barriers.append(Barrier(self.parts.residuals, *own, index > 0))
            status = self._take_steps(self._barriers[index], monitor, before + steps)
            steps += self._barriers[index].count
            if status != Status.NUMERICAL_ERROR or before + steps >= monitor.max_iter:
                break
        return status, steps

    def _take_steps(
        self, method: Barrier | PrimalDualActiveSet, monitor: Monitor, before: int
    ) -> Status:
        def describe() -> Progress:
            return self.parts.progress(before + method.count)

        return status_of(method.solve(monitor.limits(describe, monitor.max_iter - before)))

    def count(self, work: dict[str, int]) -> None:
        """Add the work since the last call."""
        steps = factorizations = 0
        for polish in self._polishes:
            steps += polish.total
            factorizations += polish.system.factorizations
        for barrier in self._barriers:
            factorizations += barrier.system.factorizations
        work["active_set_steps"] += steps - self._counted[0]
        work["factorizations"] += factorizations - self._counted[1]
        self._counted = steps, factorizations

"""min g(y) + f(Ky) for a smooth g, by up to three stages: active-set steps, ADMM, the barrier."""

import math
from dataclasses import dataclass
from typing import Any

from vmip._assembly import WARM_HOLD, Method, Runner
from vmip._barrier.active_rows import ActiveRows
from vmip._barrier.barrier import Barrier
from vmip._kernels.base import Kernel
from vmip._kernels.separable import Parabolas
from vmip._kkt.base import KKTSolver
from vmip._kkt.plan import Plan
from vmip._memory import fits_in_memory
from vmip._operators.base import Operator
from vmip._operators.rows import Rows
from vmip._optimality import Singles, make_residuals, make_snap, opaque_parts
from vmip._optimality.certificates import Certificates
from vmip._optimality.equilibration import equilibrate
from vmip._optimality.scaling import Scaling
from vmip._programs.admm import with_one_penalty, with_row_penalties
from vmip._programs.handover import barrier_price, run_while_cheaper
from vmip._programs.penalties import RowPenalties
from vmip._programs.steps import SKETCH_RANK, Steps, Tier, learns_penalties
from vmip._progress import Monitor, Progress
from vmip._result import CERTIFIED, RESUMABLE, Status, status_of
from vmip._steps.kkt import KKTStep
from vmip._types import Array

HELD_ITERATIONS = 35
COLD_ITERATIONS = 1500  # ADMM starts a cold solve only if the barrier costs more than this many
LONGEST_PAUSE = 31
SKETCH_PRICE = 2  # iterations for each row of a sketch, with the restart that it brings
# The share of the next stage's price that ADMM spends before its rate is judged. The rate of L-BFGS
# picks up once the penalties are learned, and that of exact steps shows at once.
FIRST_TRIAL = 0.25
LAST_TRIAL = 0.03
FEW_PRODUCTS = 100  # an operator that so many can form is formed at once: a solve takes more
MOST_FORMED = (
    2.5e7  # entries; beyond them, a product with the matrix may cost more than one without
)
COUNTS = ("active_set_steps", "admm_iterations", "barrier_steps", "factorizations")


@dataclass(frozen=True)
class Traits:
    """What an entry point asks of its program."""

    certify: bool = True  # look for proofs of infeasibility and unboundedness
    forms: bool = True  # an operator may be replaced by its matrix
    keeps_factor: bool = False  # ADMM always starts, and a warm solve tries not to factor
    unit: float | None = None  # a model's unit of the gap; its objective takes f at Ky
    shape: Array | None = None  # as `equilibrate` takes it
    singles: Singles | None = None  # as `make_snap` takes them


class Program:
    """The linear term of g and the numbers in f may change between solves."""

    def __init__(
        self,
        g: Kernel,
        K: Operator,
        f: Kernel,
        method: Method,
        traits: Traits,
        structure: tuple[Scaling, Plan] | None = None,
    ) -> None:
        """A model that knows its `structure` spares the analysis of K."""
        self.g, self.K, self.f, self.method, self.traits = g, K, f, method, traits
        self.start: tuple[Array, Array] | None = None
        self.certificate: Array | None = None
        self.iterations, self.work, self._products = 0, dict[str, int](), 0
        self.misses = 0, 0  # of the active-set steps in a row, and the solves left without them
        self._tier, self._solved = Tier.DIAGONAL, False
        self.form_small(g)
        self._analyse(structure)

    def form_small(self, g: Kernel) -> None:
        for part in self._formable(g):
            if min(part.shape) <= FEW_PRODUCTS:
                part.form()

    def _formable(self, g: Kernel) -> list[Any]:
        if not self.traits.forms or self.method.metric is not None:
            return []
        parts = opaque_parts(g, self.K)
        entries = sum(part.rows * part.columns for part in parts)
        return parts if parts and entries <= MOST_FORMED and fits_in_memory(4 * entries) else []

    def _analyse(self, structure: tuple[Scaling, Plan] | None = None) -> None:
        g, K, f, traits = self.g, self.K, self.f, self.traits
        rows = Rows(K.matrix()) if K.explicit and structure is None else None
        scaling = structure[0] if structure else equilibrate(g, K, f, rows, traits.shape)
        snap = make_snap(g.size, rows, traits.singles)
        self.residuals = make_residuals(g, K, f, scaling, snap, traits.unit is not None)
        self.residuals.unit = traits.unit or 0.0
        self.certificates = Certificates(self.residuals) if traits.certify else None
        self.steps = Steps(g, K, rows, scaling, structure[1] if structure else None)
        self._admm: Runner | None = None
        self._barriers: list[Barrier] = []
        self._polishes: list[ActiveRows] = []
        self._learned: Array | None = None  # penalties that wait for ADMM to be set up
        self._warm = False  # ADMM's penalties come from an earlier solve

    @property
    def _finishes(self) -> bool:
        """Whether polishing and the barrier apply."""
        method = self.method
        return (
            method.finish
            and not (method.metric or method.beta)
            and self.g.quadratic
            and self.residuals.exact
            and self.steps.plan is not None
        )

    @property
    def admm(self) -> Runner:
        if self._admm is None:
            residuals, method, certificates = self.residuals, self.method, self.certificates
            if learns_penalties(method.metric, self.g):
                # A Hessian is factored again at each change of penalty, so a fixed β goes without.
                if self._may_invest and not self.steps.patience():
                    self._tier = Tier.FACTORED
                finishes = self._tier is Tier.FACTORED and self._finishes
                polish = self._polish(0) if finishes else None
                choice = self.steps.choose(method.metric, self._tier)
                self._admm = with_row_penalties(residuals, choice, method, certificates, polish)
            else:
                self._admm = with_one_penalty(residuals, method, certificates)
            if self._learned is not None and self._penalties:
                self._penalties.restore(self._learned)
            self._learned = None
        return self._admm

    @property
    def _penalties(self) -> RowPenalties | None:
        rule = self._admm and self._admm.control.rule
        return rule if isinstance(rule, RowPenalties) else None

    def _polish(self, index: int) -> ActiveRows:
        assert self.steps.plan is not None
        if index == len(self._polishes):
            self._polishes.append(ActiveRows(self.residuals, self.steps.plan.solver(index)))
        return self._polishes[index]

    def solve(self, monitor: Monitor) -> Status:
        """Solve from `start`. `residuals` then holds the answer, or the best point."""
        self.certificate, self.iterations, self.work = None, 0, dict.fromkeys(COUNTS, 0)
        start, status, before = self.start, None, self._polish_counts()
        if self.residuals.reset(monitor.tol, start is None):
            # In new units, the last answer is no start for ADMM, and nothing learned holds.
            start, self._warm, self._learned = None if self._solved else start, False, None
            if self._penalties:
                self._penalties.reset()
        direct = not self.traits.keeps_factor and self._barrier_is_cheap()
        if direct and self.start is not None:
            status = self._run_active_rows(monitor)
        if not status and (start is not None or not direct):
            status = self._run_admm(start, monitor)
        status = status or self._run_barrier(monitor)
        if self.certificates and status in CERTIFIED:
            self.certificate = self.certificates.certificate(status == Status.INFEASIBLE)
        if status is Status.UNBOUNDED:
            status = self._check_feasible(monitor)
        self._count(before)
        self.start = self.residuals.best_point() if status in RESUMABLE else None
        self._solved = True
        return status

    def _polish_counts(self) -> tuple[int, int]:
        steps = factorizations = 0
        for polish in self._polishes:
            steps, factorizations = (
                steps + polish.total,
                factorizations + polish.system.factorizations,
            )
        return steps, factorizations

    def _count(self, before: tuple[int, int]) -> None:
        steps, factorizations = self._polish_counts()
        self.work["active_set_steps"] = steps - before[0]
        self.work["factorizations"] += factorizations - before[1]
        products, self._products = (
            self._products,
            self.g.products + self.f.products + self.K.products,
        )
        self.work["products"] = self._products - products

    def _barrier_price(self) -> float:
        if not self._finishes:
            return math.inf
        assert self.steps.plan is not None and self.g.hessian is not None
        products = self.g.hessian.cost + self.K.cost
        return barrier_price(self.steps.plan.cost, products, self.K.rows + self.K.columns)

    def _barrier_is_cheap(self) -> bool:
        K, P = self.K, self.g.hessian
        iteration = (P.cost if P else 0.0) + 3 * K.cost + 60 * K.columns + 20 * K.rows
        return self._barrier_price() <= COLD_ITERATIONS * iteration

    def _run_active_rows(self, monitor: Monitor) -> Status | None:
        """Each time in a row that the guesses fail, twice as many solves go without them."""
        assert self.start is not None
        misses, pause = self.misses
        if pause:
            self.misses = misses, pause - 1
            return None
        self._polish(0).move_to(*self.start)
        status = self._take_steps(self._polish(0), monitor)
        if status is not Status.NUMERICAL_ERROR:
            self.misses = 0, 0
            return status
        self.misses = misses + 1, min(2**misses - 1, LONGEST_PAUSE)
        return None

    @property
    def _may_invest(self) -> bool:
        return self.method.metric is None and (self.g.quadratic or not self.method.beta)

    def _next_tier(self) -> tuple[Tier, float]:
        """Return the next investment in the y-step, and its price in iterations."""
        if self._tier is Tier.FACTORED or not self._may_invest:
            return self._tier, math.inf
        price = sum(min(part.shape) for part in self._formable(self.g)) / 2 or self.steps.patience()
        sketch = SKETCH_PRICE * SKETCH_RANK
        if (
            self._tier is Tier.DIAGONAL
            and self.traits.forms
            and price > 2 * sketch
            and self.steps.can_sketch()
        ):
            return Tier.SKETCHED, sketch
        return Tier.FACTORED, price or math.inf

    def _invest(self, tier: Tier) -> None:
        learned = self._penalties.state() if self._penalties else None
        self._tier, self._admm, self._learned = tier, None, learned
        if tier is Tier.FACTORED and (parts := self._formable(self.g)):
            for part in parts:
                part.form()
            self._analyse()

    def _run_admm(self, start: tuple[Array, Array] | None, monitor: Monitor) -> Status | None:
        while True:
            tier, price = self._next_tier()
            status = self._iterate(start, monitor, price)
            if status is not None or price == math.inf:
                return status
            start, self._warm = self.residuals.best_point(), False
            self._invest(tier)
            self.residuals.reset(monitor.tol, False)

    def _iterate(
        self, start: tuple[Array, Array] | None, monitor: Monitor, patience: float
    ) -> Status | None:
        """Return None if ADMM gives way, to a better step or to the barrier."""
        admm, (y, u), before = self.admm, start or (0.0, 0.0), self.iterations
        iterate, rule = admm.iterate, admm.control.rule
        admm.move_to(0.0, y, -u, admm.first_beta)
        if rule is not None:
            rule.held = self._warm * (WARM_HOLD if self.traits.keeps_factor else HELD_ITERATIONS)
        stage = (
            monitor.stage(monitor.tol, monitor.max_iter - before, quiet=False)
            if before
            else monitor
        )

        def describe() -> Progress:
            return self._progress(before + iterate.count, iterate.beta)

        if patience < math.inf:
            status = run_while_cheaper(admm, stage, patience, FIRST_TRIAL, describe)
        else:
            worth, trial = self._barrier_price() / admm.iteration_cost, LAST_TRIAL
            if self.traits.keeps_factor and self._warm:  # the barrier would cost the factorization
                worth, trial = max(worth, WARM_HOLD), 1.0
            status = run_while_cheaper(admm, stage, worth, trial, describe)
        for name, count in admm.work().items():
            self.work[name] = self.work.get(name, 0) + count
        self.iterations += iterate.count
        self._warm = status in RESUMABLE or status is None
        return status

    def _run_barrier(self, monitor: Monitor) -> Status:
        plan, residuals = self.steps.plan, self.residuals
        assert plan is not None
        for index in range(len(plan.makers)):
            if index == len(self._barriers):
                parts = plan.solver(index), self._polish(index), self.certificates
                self._barriers.append(Barrier(residuals, *parts))
            barrier = self._barriers[index]
            before = barrier.system.factorizations
            status = self._take_steps(barrier, monitor)
            self.work["barrier_steps"] += barrier.count
            self.work["factorizations"] += barrier.system.factorizations - before
            if status != Status.NUMERICAL_ERROR or self.iterations >= monitor.max_iter:
                break
        return status

    def _take_steps(self, method: Barrier | ActiveRows, monitor: Monitor) -> Status:
        def observe() -> bool:
            return monitor(self._progress(self.iterations + method.count))

        limit = monitor.max_iter - self.iterations
        status = status_of(method.solve(limit, monitor.watch, observe if monitor.active else None))
        self.iterations += method.count
        return status

    def _check_feasible(self, monitor: Monitor) -> Status:
        """A ray makes a problem unbounded only if it has a point: look for the least one.

        A point far out along the ray is no evidence, since next to it every violation is small.
        """
        least = Parabolas(
            self.g.size, self.residuals.scaling.symmetric_scales()[: self.g.size] ** -2
        )
        traits = Traits(forms=self.traits.forms, shape=self.traits.shape)
        search = Program(least, self.K, self.f, Method(), traits)
        status = search.solve(monitor.stage(monitor.tol, monitor.max_iter))
        if status == Status.INFEASIBLE:
            self.certificate = search.certificate
        return Status.UNBOUNDED if status == Status.SOLVED else status

    def _progress(self, count: int, beta: float = math.nan) -> Progress:
        now, (y, u) = self.residuals.last, self.residuals.last_point()
        numbers = (now["error"], now["primal"], now["dual"], now["gap"], beta)
        return Progress(count, self.residuals.objective_at(False), *numbers, x=y, multiplier=u)

    def exchange(self, g: Kernel, f: Kernel) -> None:
        """Put in a g with the Hessian that is factored, and an f with the same blocks."""
        self._products += g.products + f.products - self.g.products - self.f.products
        self.g = self.residuals.g = self.steps.g = g
        self.f = self.residuals.f = f
        if self._admm is not None:
            self._admm.iterate.x.function, self._admm.iterate.y.function = f, g

    def sole_solver(self) -> KKTSolver | None:
        """Return ADMM's KKT solver, if a change of g's Hessian there would reach every stage."""
        step = self.admm.iterate.y
        return (
            step.system.kkt
            if isinstance(step, KKTStep) and self.residuals.scaling.count == 1
            else None
        )

    def follow(self, diagonal: Array) -> None:
        """That Hessian has changed, and has this diagonal. The other solvers are out of date."""
        plan = self.steps.plan
        assert plan is not None
        del plan.makers[1:], plan.made[1:], self._barriers[1:], self._polishes[1:]
        self.residuals.scaling.set_diagonal(diagonal)

    def prepare(self) -> int:
        """Take ADMM's factorization back from polishing, and return how many that took."""
        step = self.admm.iterate.y
        if self._polishes and isinstance(step, KKTStep):
            step.prepare()
        return self.admm.work()["factorizations"]

    def learned(self) -> dict[str, Any] | None:
        """Return, as plain data, all that the next solve takes from the last but its start."""
        if not self._solved:
            return None
        units, sizes = self.residuals.scaling.state()
        penalties = self._penalties.state() if self._penalties and self._warm else self._learned
        return {"tier": int(self._tier), "units": units, "sizes": sizes, "penalties": penalties}

    def recall(self, learned: dict[str, Any] | None) -> None:
        """Take what a program with the same shapes has learned, if it has as many components."""
        if learned is None:
            return
        if learned["tier"] > self._tier:
            self._invest(Tier(learned["tier"]))
        scaling = self.residuals.scaling
        if len(learned["sizes"]) == 2 * scaling.count:
            units = scaling.state()[0] if learned["units"] is None else learned["units"]
            scaling.restore(units, learned["sizes"])
            self._learned, self._solved = learned["penalties"], True
            self._warm = self._learned is not None

"""min g(y) + f(Ay), by up to three stages: active-set steps, ADMM and the barrier."""

import math
from functools import cached_property

import numpy as np

from vmip._assembly import Assembly, Method
from vmip._barrier.active_rows import ActiveRows
from vmip._barrier.barrier import Barrier
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks
from vmip._kernels.pieces import Pieces
from vmip._kernels.separable import Parabolas
from vmip._kkt.plan import Plan, plan_solvers
from vmip._kkt.sparse import KKTSolver
from vmip._kkt.uniform import System
from vmip._operators.base import Diagonal, Operator
from vmip._operators.matrices import Callback, Dense, Sparse
from vmip._operators.routines import as_routine
from vmip._operators.rows import Rows
from vmip._optimality.certificates import Certificates
from vmip._optimality.residuals import Judge
from vmip._optimality.scaling import Scaling, equilibrate
from vmip._optimality.snap import Snap
from vmip._problem import Problem
from vmip._programs.criterion import Judged
from vmip._programs.handover import barrier_price, run_while_cheaper
from vmip._progress import Monitor, Progress
from vmip._result import CERTIFIED, RESUMABLE, Status, status_of
from vmip._steps.base import Step
from vmip._steps.kkt import KKTStep
from vmip._types import Array
from vmip.functions._compiled import Compiled
from vmip.metrics import Metric
from vmip.metrics._base import Block

FIRST_BETA = 3.0  # in scaled terms, as is the ridge
RIDGE = 1e-7
HELD_ITERATIONS = 35
EQUATION_PENALTY = 1e3  # times β: an equation is always active
IDLE_PENALTY = 1e-6  # and a row without bounds never is
COLD_ITERATIONS = 1500  # ADMM starts a cold solve only if the barrier costs more than this many
LONGEST_PAUSE = 31
COUNTS = ("active_set_steps", "admm_iterations", "barrier_steps", "factorizations")


class Program:
    """g is a quadratic, and f is `norm` on the first rows of A and `pieces` on the rest.

    The linear term of g and the numbers in f may change between solves.
    """

    def __init__(
        self,
        g: Kernel,
        A: Operator,
        pieces: Pieces,
        *,
        norm: Kernel | None = None,
        inverse: System | None = None,
        scaling: Scaling | None = None,
        rows: Rows | None = None,
        snap: Snap | None = None,
        certify: bool = False,
        metric: Metric | None = None,
        finish: bool = True,
    ) -> None:
        """`inverse` solves with g's Hessian, for a true duality gap. `rows` describes A."""
        assert g.hessian is not None
        self.g, self.P, self.A, self.pieces, self.norm = g, g.hessian, A, pieces, norm
        self.rows, self.metric, self.finish = rows, metric, finish and norm is None
        first = A.rows - pieces.size
        if rows is not None:
            snap = Snap(pieces, first, A.columns, rows.singles, rows.differences())
        self.judge = Judge(g, A, norm, pieces, snap, inverse)
        self.certificates = Certificates(self.judge) if certify else None
        self.rescale(scaling or equilibrate(g, A, rows, pieces))
        self.start: tuple[Array, Array] | None = None
        self.beta: float | None = None
        self.half_step: float | None = None
        self.certificate: Array | None = None
        self.iterations, self.work = 0, dict[str, int]()
        self._barriers: list[Barrier] = []
        self._saddles: list[KKTSolver] = []
        self._shared: KKTStep | None = None
        self._active_rows: ActiveRows | None = None
        self._borrower: KKTStep | ActiveRows | None = None
        self.misses = 0, 0  # of the active-set steps in a row, and the solves left without them
        self._products = 0

    def rescale(self, scaling: Scaling) -> None:
        self.scaling, own = scaling, scaling.rows[self.A.rows - self.pieces.size :]
        self.judge.set_scales(scaling.columns, own, scaling.cost)

    @cached_property
    def plan(self) -> Plan | None:
        if not (self.finish and self.rows and self.P.explicit):
            return None
        return plan_solvers(self.P, self.A, self.rows, self.scaling)

    def _row_weights(self) -> Array:
        """Return the square root of each row's share of β."""
        if self.A.has_cosine_gram():  # which rows of other weights would spoil
            return self.scaling.rows
        (lower, upper), (down, up) = self.pieces.bounds(), self.pieces.slopes()
        shares = np.ones(self.A.rows)
        own = shares[self.A.rows - len(lower) :]
        own[(lower == upper) & (np.minimum(down, up) == np.inf)] = EQUATION_PENALTY
        own[(lower == -np.inf) & (upper == np.inf)] = IDLE_PENALTY
        return self.scaling.rows * np.sqrt(shares)

    @cached_property
    def _admm(self) -> tuple[Assembly, Array]:
        """ADMM for x = Ay, with each row multiplied by its weight; and what turns u into its λ."""
        parts = [part for part in (self.norm, self.pieces) if part is not None and part.size]
        f, weights = Blocks(parts) if len(parts) > 1 else parts[0], self._row_weights()
        unit, B, metric = 1.0, self.A, self.metric
        if metric is None and self.plan is not None and self.plan.shared:
            ridge = RIDGE / (self.scaling.cost * self.scaling.columns**2)
            self._shared = KKTStep(self.g, self.A, self._saddle(0), weights, ridge)
            metric = _Given(self._shared)
        elif np.ptp(weights) == 0:  # the common weight goes into β, and leaves A as it is
            unit, weights = float(weights[0]), np.broadcast_to(1.0, len(weights))
        else:
            B = _scale_rows(self.A, self.rows, weights)
        problem = Problem(
            Compiled(f), Compiled(self.g), Diagonal(-weights, B.rows), B, np.zeros(())
        )
        beta = self.beta or FIRST_BETA * unit**2 / self.scaling.cost
        assembly = Assembly(
            problem,
            Method(metric, half_step=self.half_step),
            beta,
            lambda it: Judged(it, self.judge, self.certificates),
        )
        assembly.control.hold = 0 if self._shared is None else HELD_ITERATIONS
        return assembly, -1 / weights

    def _saddle(self, index: int) -> KKTSolver:
        assert self.plan is not None
        if index == len(self._saddles):
            self._saddles.append(self.plan.makers[index]())
        return self._saddles[index]

    def solve(self, monitor: Monitor, *, admm: bool = True) -> Status:
        """Solve from `start`. The judge then holds the answer, or the best point."""
        self.judge.reset(monitor.tol)
        self.certificate = None
        self.iterations, status = 0, None
        self.work = dict.fromkeys(COUNTS, 0)
        if self.start is not None and self.metric is None and self._barrier_is_cheap:
            status = self._run_active_rows(monitor)
        if not status and admm and (self.start is not None or not self._barrier_is_cheap):
            status = self._run_admm(monitor)
        status = status or self._run_barrier(monitor)
        if self.certificates and status in CERTIFIED:
            self.certificate = self.certificates.certificate(status == Status.INFEASIBLE)
        if status is Status.UNBOUNDED:
            status = self._check_feasible(monitor)
        before, self._products = self._products, self.g.products + self.A.products
        self.work["products"] = self._products - before
        self.start = self.judge.best_point() if status in RESUMABLE else None
        return status

    @cached_property
    def barrier_price(self) -> float:
        if self.plan is None:
            return math.inf
        return barrier_price(self.plan.cost, self.P.cost + self.A.cost, sum(self.A.shape))

    @cached_property
    def _barrier_is_cheap(self) -> bool:
        iteration = self.P.cost + 3 * self.A.cost + 60 * self.A.columns + 20 * self.A.rows
        return self.barrier_price <= COLD_ITERATIONS * iteration

    def _run_active_rows(self, monitor: Monitor) -> Status | None:
        """Each time in a row that the guesses fail, twice as many solves go without them."""
        assert self.start is not None
        misses, pause = self.misses
        if pause:
            self.misses = misses, pause - 1
            return None
        if self._active_rows is None:
            self._active_rows = ActiveRows(self.judge, self._saddle(0))
        self._lend_saddle(self._active_rows)
        self._active_rows.move_to(*self.start)
        status = self._take_steps(self._active_rows, "active_set_steps", monitor)
        if status is not Status.NUMERICAL_ERROR:
            self.misses = 0, 0
            return status
        self.misses = misses + 1, min(2**misses - 1, LONGEST_PAUSE)
        return None

    def _lend_saddle(self, borrower: KKTStep | ActiveRows | None) -> None:
        """The stages share one factorization, and each must know when another has used it."""
        if borrower is not None and borrower is not self._borrower:
            borrower.stale = True
        self._borrower = borrower

    def _run_admm(self, monitor: Monitor) -> Status | None:
        assembly, to_multiplier = self._admm
        (y, u), first, iterate = self.start or (0.0, 0.0), assembly.first_beta, assembly.iterate
        assembly.move_to(0.0, y, u * to_multiplier, self.beta or first)
        if self._shared is not None:
            self._lend_saddle(self._shared)
        before, stage = self.iterations, monitor
        if before:
            stage = monitor.stage(monitor.tol, monitor.max_iter - before, quiet=False)
        status = run_while_cheaper(
            assembly, stage, self.barrier_price, lambda: self._progress(before + iterate.count)
        )
        work = assembly.work()
        self.work |= work | {"factorizations": self.work["factorizations"] + work["factorizations"]}
        self.iterations += iterate.count
        self.beta = min(max(iterate.beta, first / 30), 30 * first)  # against a runaway
        return status

    def _run_barrier(self, monitor: Monitor) -> Status:
        assert self.plan is not None
        self._lend_saddle(None)
        for index in range(len(self.plan.makers)):
            if index == len(self._barriers):
                self._barriers.append(Barrier(self.judge, self._saddle(index), self.certificates))
            status = self._take_steps(self._barriers[index], "barrier_steps", monitor)
            if status != Status.NUMERICAL_ERROR or self.iterations >= monitor.max_iter:
                break
        return status

    def _take_steps(self, method: Barrier | ActiveRows, name: str, monitor: Monitor) -> Status:
        def observe() -> bool:
            return monitor(self._progress(self.iterations + method.count))

        before, limit = method.system.factorizations, monitor.max_iter - self.iterations
        status = status_of(method.solve(limit, monitor.watch, observe if monitor.active else None))
        self.iterations += method.count
        self.work[name] += method.count
        self.work["factorizations"] += method.system.factorizations - before
        return status

    def _check_feasible(self, monitor: Monitor) -> Status:
        """A ray makes a problem unbounded only if it has a point: look for the least one.

        A point far out along the ray is no evidence, since next to it every violation is small.
        """
        least = Parabolas(self.g.size, 1 / (self.scaling.cost * self.scaling.columns**2))
        search = Program(
            least, self.A, self.pieces, scaling=self.scaling, rows=self.rows, certify=True
        )
        status = search.solve(monitor.stage(monitor.tol, monitor.max_iter))
        if status == Status.INFEASIBLE:
            self.certificate = search.certificate
        return Status.UNBOUNDED if search.judge.best["primal"] <= monitor.tol else status

    def _progress(self, count: int) -> Progress:
        now, (y, u) = self.judge.last, self.judge.last_point()
        numbers = (now["error"], now["primal"], now["dual"], now["gap"])
        return Progress(count, self.judge.objective, *numbers, x=y, multiplier=u)


class _Given(Metric):
    def __init__(self, step: Step) -> None:
        self.step = step

    def _step(self, block: Block) -> Step:
        return self.step


def _scale_rows(A: Operator, rows: Rows | None, weights: Array) -> Operator:
    if isinstance(A, Dense):
        return Dense(A.matrix() * weights[:, None])
    if rows is not None:
        return Sparse(rows.scaled(weights))
    forward = as_routine(lambda y: weights * A.matvec(y), "A")
    return Callback(A.shape, forward, as_routine(lambda u: A.rmatvec(weights * u), "A"))

"""ADMM on a program: the constraint is z = Ky, f acts on z, and λ = −u."""

import math
from collections.abc import Callable

import numpy as np

from vmip._admm.anderson import Anderson
from vmip._admm.control import Control
from vmip._admm.iterate import Iterate
from vmip._admm.row_penalties import RowPenalties, first_penalties
from vmip._admm.steps.prox import ProxStep
from vmip._base.result import RESUMABLE, Progress, Status
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks
from vmip._kernels.sums import Composite
from vmip._linalg import costs
from vmip._operators.assembled import scale_rows
from vmip._operators.base import Diagonal
from vmip._solver.assembly import WARM_HOLD, Assembly, Runner
from vmip._solver.criterion import ProgramTest, TwoProxTest
from vmip._solver.finish import Finish
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.parts import Parts
from vmip._solver.problem import CompiledProblem
from vmip._solver.steps import SKETCH_RANK, SPREAD, Tier, learns_penalties
from vmip._solver.switching import run_while_cheaper
from vmip.metrics import Exact

SHORT_HOLD = 35  # iterations for which a re-solve keeps its penalties, where it may factor again
PLAN_PRICE = 300  # the iterations that take as long as ordering a large matrix
SKETCH_PRICE = 2 * SKETCH_RANK  # in iterations, with the restart that it brings
SKETCH_GAIN = 2  # a sketch is tried only if it is this many times cheaper than factoring
# The share of the next stage's price that ADMM spends before its rate is measured. The rate of
# L-BFGS picks up once the penalties are learned, and that of exact steps shows at once.
FIRST_TRIAL = 0.25
LAST_TRIAL = 0.03


class ADMM:
    """The engine with the y-step of one tier, or of a higher tier if that costs little."""

    def __init__(
        self, parts: Parts, options: Options, finish: Callable[[], Finish | None], tier: Tier
    ) -> None:
        """`finish` is asked for only once a factorization has been priced."""
        self.parts, steps = parts, parts.steps
        # A loss's Hessian is factored at each change of penalty, so with a fixed β it is not.
        invests = options.metric is None and (parts.g.quadratic or not options.beta)
        self.alternates = invests and not (
            options.beta or parts.residuals.exact or not parts.needs.sign
        )
        invests &= not self.alternates
        if not invests:
            tier = Tier.DIAGONAL
        elif not (tier is Tier.UNPLANNED and parts.needs.keeps_factor and steps.is_slow_to_plan()):
            tier = max(tier, Tier.DIAGONAL) if steps.patience() else Tier.FACTORED
        self.tier, self.finish = tier, None if tier is Tier.UNPLANNED else finish()
        self.next_tier, self.price = self._next_tier() if invests else (tier, math.inf)
        self.penalties: RowPenalties | None = None
        self._roots: Array | float = 1.0  # by which the rows of the constraint are scaled
        self.warm = False  # the penalties come from an earlier solve
        learns = learns_penalties(options.metric, parts.g)
        assemble = self._with_row_penalties if learns else self._with_one_penalty
        self.runner = self._with_two_proxes(options) if self.alternates else assemble(options)

    def _blocks(self) -> tuple[Kernel, Kernel]:
        """Return the functions of the x-step and of the y-step."""
        f, g = self.parts.f, self.parts.g
        if not self.alternates:
            return f, g
        assert isinstance(f, Blocks)
        return f.parts[0], Composite(g, f.parts[1])

    def exchange(self) -> None:
        """Take the functions that the parts now have."""
        iterate = self.runner.iterate
        for step, function in zip((iterate.x, iterate.y), self._blocks(), strict=True):
            step.exchange(function)

    def _with_two_proxes(self, options: Options) -> Runner:
        """The y-step takes f's entrywise part, and its rows leave the constraint.

        Two proxes in turn need a half to a third of the iterations of two that are averaged.
        """
        (f, g), parts = self._blocks(), self.parts
        x = ProxStep(f, Diagonal(-1.0, f.size), 1.0)
        y = ProxStep(g, Diagonal(parts.needs.sign, g.size), 1.0)
        iterate, anderson = Iterate(x, y, 0.0, 1.0, by_rows=True), Anderson(f.size)
        self.penalties = RowPenalties(iterate, parts.residuals, anderson, SPREAD)
        test = TwoProxTest(iterate, parts.residuals, parts.certificates)
        control = Control(iterate, options.relaxation(True), self.penalties, anderson, True)
        return Runner(iterate, test, control, Exact())

    def _with_row_penalties(self, options: Options) -> Runner:
        """They are learned, unless the options fix β."""
        residuals, rows = self.parts.residuals, self.parts.K.rows
        metric, step, spread = self.parts.steps.choose(options.metric, self.tier)
        prox = ProxStep(residuals.f, Diagonal(-1.0, rows), 1.0)
        iterate = Iterate(prox, step, 0.0, options.beta or 1.0, by_rows=True)
        anderson = Anderson(rows) if step.accurate else None
        if not options.beta:
            self.penalties = RowPenalties(iterate, residuals, anderson, spread)
        polish = self.finish.polish() if self.finish and self.tier is Tier.FACTORED else None
        test = ProgramTest(iterate, residuals, self.parts.certificates, polish, self.penalties)
        control = Control(
            iterate, options.relaxation(step.accurate), self.penalties, anderson, True
        )
        return Runner(iterate, test, control, metric)

    def _with_one_penalty(self, options: Options) -> Runner:
        """The metric takes one β, so each row of the constraint is scaled by its first penalty."""
        parts, roots = self.parts, np.sqrt(first_penalties(self.parts.residuals, SPREAD))
        self._roots, A, B = roots, Diagonal(-roots, len(roots)), scale_rows(parts.K, roots)
        problem = CompiledProblem(parts.f, parts.g, A, B)

        def test(iterate: Iterate) -> ProgramTest:
            return ProgramTest(iterate, parts.residuals, parts.certificates, None, None, roots)

        return Assembly(problem, options, 1.0, test)

    def recall(self, penalties: Array | None, *, warm: bool) -> None:
        """Take learned penalties, or else forget them. `warm` says that they solved a problem."""
        if self.penalties is None:
            return
        self.warm = warm and penalties is not None
        if penalties is None:
            self.penalties.reset()
        else:
            self.penalties.restore(penalties)

    def _next_tier(self) -> tuple[Tier, float]:
        """Return the next tier, and its price in iterations."""
        parts = self.parts
        if self.tier is Tier.UNPLANNED:
            return Tier.DIAGONAL, PLAN_PRICE
        if self.tier is Tier.FACTORED:
            return self.tier, math.inf
        products = sum(min(operator.shape) for operator in parts.formable(parts.g))
        price = products / costs.gram_product(1) or parts.steps.patience()
        sketches = (
            self.tier is Tier.DIAGONAL and parts.needs.forms and price > SKETCH_GAIN * SKETCH_PRICE
        )
        if sketches and parts.steps.can_sketch():
            return Tier.SKETCHED, SKETCH_PRICE
        return Tier.FACTORED, price

    def run(
        self, start: tuple[Array, Array] | None, monitor: Monitor, before: int, *, may_switch: bool
    ) -> Status | None:
        """Continue after `before` iterations. Return None to switch to a costlier method."""
        runner, (y, u), keeps = self.runner, start or (0.0, 0.0), self.parts.needs.keeps_factor
        iterate = runner.iterate
        u = u[: iterate.rows] if isinstance(u, np.ndarray) else u
        runner.iterate.move_to(0.0, y, -u / self._roots, runner.first_beta)
        runner.control.hold_penalty(self.warm * (WARM_HOLD if keeps else SHORT_HOLD))
        if before:
            monitor = monitor.stage(monitor.tol, monitor.max_iter - before, quiet=False)

        def describe() -> Progress:
            return self.parts.progress(before + iterate.count, iterate.beta)

        worth, trial = self.price, FIRST_TRIAL
        if worth == math.inf and self.finish and self.parts.residuals.exact:
            worth, trial = self.finish.price / runner.iteration_cost, LAST_TRIAL
            if keeps:
                worth, trial = max(worth, WARM_HOLD), FIRST_TRIAL
        status = run_while_cheaper(
            runner, monitor, worth if may_switch else math.inf, trial, describe
        )
        self.warm = status is None or status in RESUMABLE
        return status

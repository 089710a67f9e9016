"""Choose the steps and controls for a problem, and join them into an engine."""

from collections.abc import Callable
from typing import Any

from vmip._admm.control import Control
from vmip._admm.iterate import Iterate
from vmip._admm.penalty import PenaltyRule
from vmip._admm.steps.base import Step
from vmip._admm.steps.prox import ProxStep
from vmip._base.result import SOLVED, Progress, Status, status_of
from vmip._base.types import Array
from vmip._core import Engine
from vmip._kernels.algebra import with_prox
from vmip._kernels.base import Kernel
from vmip._linalg.structure import add
from vmip._operators.definite import is_semidefinite
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.problem import CompiledProblem
from vmip.functions._base import Norms
from vmip.metrics._auto import choose_metric
from vmip.metrics._base import Block, Metric
from vmip.metrics._first_beta import first_beta, suggest
from vmip.metrics._fixed import SLACK, is_semidefinite_term, proximal_step, term_matrix

WARM_HOLD = 100  # iterations for which a re-solve keeps the last β, and so its factorization
NO_NORMS = Norms(), Norms()


class Runner:
    """An engine with what Python needs to run it."""

    def __init__(self, iterate: Iterate, criterion: Any, control: Control, metric: Metric) -> None:
        self.iterate, self.criterion, self.control = iterate, criterion, control
        self.engine, self.metric = Engine(iterate, criterion, control), metric
        self.first_beta, self.iteration_cost = iterate.beta, iterate.x.cost + iterate.y.cost

    def run(
        self,
        monitor: Monitor,
        describe: Callable[[], Progress],
        *,
        limit: int | None = None,
        resume: bool = False,
    ) -> Status:
        """Iterate, up to a count of `limit` if that is below the monitor's."""
        return status_of(self.engine.solve(monitor.limits(describe, limit), resume))


class Assembly(Runner):
    """ADMM on a problem as it is given, with one β for all rows."""

    def __init__(
        self,
        problem: CompiledProblem,
        options: Options,
        beta: float | None,
        criterion: Callable[[Iterate], Any],
        *,
        norms: tuple[Norms, Norms] = NO_NORMS,
    ) -> None:
        """A model makes its own stopping test. It may give the first β."""
        f, g, A, B, b = problem
        beta = options.beta or beta
        beta = beta or first_beta(suggest(f, A, norms[0]), suggest(g, B, norms[1]), b, A.rows)
        self.x_block = Block(f, A, beta, options.plain, ("f", "A"))
        self.y_block = Block(g, B, beta, options.plain, ("g", "B"))
        metric = _y_metric(self.y_block, options)
        y = metric._step(self.y_block)
        iterate = Iterate(_x_step(self.x_block, options), y, b, beta, options.dual_step)
        adaptive = not (options.plain or options.beta or metric._fixes_beta())
        half_step = options.relaxation(y.exact and iterate.x.exact)
        rule = PenaltyRule(iterate) if adaptive else None
        control = Control(iterate, half_step, rule, None, not options.plain)
        super().__init__(iterate, criterion(iterate), control, metric)

    def exchange(self, index: int, kernel: Kernel) -> None:
        """Put in a kernel for f (0) or g (1), which its step is known to suit."""
        step = (self.iterate.x, self.iterate.y)[index]
        step.exchange(with_prox(kernel) if isinstance(step, ProxStep) else kernel)

    def objective(self, x: Array, y: Array) -> float:
        return self.iterate.x.function.feasible_value_at(
            x
        ) + self.iterate.y.function.feasible_value_at(y)

    def outcome(self, status: Status) -> tuple[tuple[Array, Array, Array], dict[str, float]]:
        """Return the point to report, and its measures: the last if it passed, else the best."""
        if status is SOLVED or (self.y_block.plain and status != Status.NUMERICAL_ERROR):
            return self.iterate.point(), self.criterion.last
        return self.control.best_point(), self.control.best

    def progress(self) -> Progress:
        iterate, now = self.iterate, self.criterion.last
        x, y, multiplier = iterate.point()
        numbers = (now["error"], now["primal"], now["dual"], now["gap"], iterate.beta)
        return Progress(iterate.count, self.objective(x, y), *numbers, x, y, multiplier)


def _y_metric(block: Block, options: Options) -> Metric:
    metric = options.metric or choose_metric(block, exact=options.dual_step != 1)
    if options.dual_step != 1 and not metric._allows_dual_step():
        raise ValueError(
            f"dual_step must be 1 with {type(metric).__name__}: the range (0, (1 + √5)/2) is "
            "proved for Exact, and for Fixed with a semidefinite T"
        )
    return metric


def _x_step(block: Block, options: Options) -> Step:
    if options.S is None:
        # The theorem takes a constant S ⪰ 0, so nothing is learned for x unless it is guarded.
        return choose_metric(block, tau=1.0, exact=options.plain)._step(block)
    S = term_matrix(options.S, block.size, "S")
    if not is_semidefinite_term(options.S):
        Q = block.hessian.matrix() if block.function.quadratic else 0 * S
        if not is_semidefinite(add(S, Q / 2), SLACK, abs(S.diagonal()) + Q.diagonal()):
            raise ValueError("S must be positive semidefinite, or at least −½ the Hessian of f")
    return proximal_step(block, S, "S")

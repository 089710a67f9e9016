"""Choose the steps and controls for a problem, and join them into an engine."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from vmip._admm.control import Control
from vmip._admm.iterate import Iterate
from vmip._admm.penalty import PenaltyRule
from vmip._admm.steps.base import Step
from vmip._admm.steps.prox import ProxStep
from vmip._base.progress import Monitor, Progress
from vmip._base.result import SOLVED, Status, status_of
from vmip._base.types import Array, Matrix
from vmip._base.validate import as_flag, as_number, as_positive
from vmip._core import Engine
from vmip._kernels.base import Kernel
from vmip._linalg.structure import add
from vmip._operators.definite import is_semidefinite
from vmip._solver.problem import Problem
from vmip.functions._base import with_prox
from vmip.metrics._auto import choose_metric
from vmip.metrics._base import Block, Metric
from vmip.metrics._first_beta import first_beta, suggest
from vmip.metrics._fixed import SLACK, as_term, is_semidefinite_term, proximal_step, term_matrix

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
WARM_HOLD = 100  # iterations for which a re-solve keeps the last β, and so its factorization
RELAXATION = 0.6  # the half step for exact steps; the same as over-relaxation by 1.6


def as_metric(metric: Any) -> Metric | None:
    """Return a metric, or None for "auto"."""
    if isinstance(metric, Metric):
        return metric
    if isinstance(metric, str) and metric == "auto":
        return None
    raise (ValueError if isinstance(metric, str) else TypeError)(
        f'metric must be "auto" or an instance from vmip.metrics, such as BFGS(), not {metric!r}'
    )


@dataclass(frozen=True)
class Method:
    """The parameters of the iteration. None stands for an automatic choice."""

    metric: Metric | None = None
    beta: float | None = None
    S: Matrix | None = None
    dual_step: float = 1.0
    half_step: float | None = None
    finish: bool = True
    plain: bool = False

    @classmethod
    def checked(
        cls, metric: Any, beta: Any, S: Any, dual_step: Any, half_step: Any, finish: Any, plain: Any
    ) -> "Method":
        def is_auto(value: Any) -> bool:
            return isinstance(value, str) and value == "auto"

        dual_step = as_number(dual_step, "dual_step", 0, GOLDEN_RATIO, "()")
        longest = min(1, 1 + dual_step - dual_step**2)
        return cls(
            as_metric(metric),
            None if is_auto(beta) else as_positive(beta, 'beta, unless it is "auto",'),
            None if S is None else as_term(S, "S"),
            dual_step,
            None if is_auto(half_step) else as_number(half_step, "half_step", 0, longest),
            as_flag(finish, "finish"),
            as_flag(plain, "plain"),
        )

    def relaxation(self, accurate: bool) -> float:
        """Return the half step, for steps that are near enough to exact or are not."""
        if self.half_step is not None:
            return self.half_step
        return RELAXATION if accurate and self.dual_step == 1 and not self.plain else 0.0


class Runner:
    """An engine with what Python needs to run it and to count its work."""

    def __init__(self, iterate: Iterate, criterion: Any, control: Control, metric: Metric) -> None:
        self.iterate, self.criterion, self.control = iterate, criterion, control
        self.engine, self.metric = Engine(iterate, criterion, control), metric
        self.first_beta, self.iteration_cost = iterate.beta, iterate.x.cost + iterate.y.cost

    def move_to(
        self, x: Array | float, y: Array | float, multiplier: Array | float, beta: float
    ) -> None:
        """Start afresh from a point: the next run depends on nothing else."""
        self.iterate.move_to(x, y, multiplier, beta)

    def run(
        self,
        monitor: Monitor,
        describe: Callable[[], Progress],
        *,
        limit: int | None = None,
        resume: bool = False,
    ) -> Status:
        """Iterate, up to a count of `limit` if that is below the monitor's."""
        self.criterion.tolerance = monitor.tol
        limit = limit if limit and limit < monitor.max_iter else monitor.max_iter
        observer = (lambda: monitor(describe())) if monitor.active else None
        code = self.engine.solve(limit, monitor.deadline, observer, monitor.every_iteration, resume)
        return status_of(code)

    def work(self) -> dict[str, int]:
        """Return the counts since the last call."""
        return self.engine.work()


class Assembly(Runner):
    """ADMM on a problem as it is given, with one β for all rows."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        beta: float | None,
        criterion: Callable[[Iterate], Any],
    ) -> None:
        """A model may give the first value of an automatic β. It makes its own stopping test."""
        A, B = problem.operators()
        f, g = problem.f._kernel(A.columns), problem.g._kernel(B.columns)
        beta = (
            method.beta
            or beta
            or first_beta(
                suggest(f, A, problem.f._norms(f.size)),
                suggest(g, B, problem.g._norms(g.size)),
                problem.b,
                A.rows,
            )
        )
        self.x_block = Block(f, A, beta, method.plain, ("f", "A"))
        self.y_block = Block(g, B, beta, method.plain, ("g", "B"))
        metric = _y_metric(self.y_block, method)
        y_step = metric._step(self.y_block)
        iterate = Iterate(_x_step(self.x_block, method), y_step, problem.b, beta, method.dual_step)
        self.adaptive = not (method.plain or method.beta or metric._fixes_beta())
        half_step = method.relaxation(y_step.exact and iterate.x.exact)
        rule = PenaltyRule(iterate) if self.adaptive else None
        control = Control(iterate, half_step, rule, None, not method.plain)
        super().__init__(iterate, criterion(iterate), control, metric)

    def exchange(self, index: int, kernel: Kernel) -> None:
        """Put in a kernel for f (0) or g (1), which its step is known to suit."""
        step, block = (self.iterate.x, self.iterate.y)[index], (self.x_block, self.y_block)[index]
        self.engine.products -= step.function.products
        step.function = with_prox(kernel) if isinstance(step, ProxStep) else kernel
        block.function = kernel

    def objective(self, x: Array, y: Array) -> float:
        return self.x_block.function.value_at(x) + self.y_block.function.value_at(y)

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


def _y_metric(block: Block, method: Method) -> Metric:
    metric = method.metric or choose_metric(block, exact=method.dual_step != 1)
    if method.dual_step != 1 and not metric._allows_dual_step():
        raise ValueError(
            f"dual_step must be 1 with {type(metric).__name__}: the range (0, (1 + √5)/2) is "
            "proved for Exact, and for Fixed with a semidefinite T"
        )
    return metric


def _x_step(block: Block, method: Method) -> Step:
    if method.S is None:
        # The theorem takes a constant S ⪰ 0, so nothing is learned for x unless it is guarded.
        return choose_metric(block, tau=1.0, exact=method.plain)._step(block)
    S = term_matrix(method.S, block.size, "S")
    if not is_semidefinite_term(method.S):
        Q = block.hessian.matrix() if block.function.quadratic else 0 * S
        if not is_semidefinite(add(S, Q / 2), SLACK, abs(S.diagonal()) + Q.diagonal()):
            raise ValueError("S must be positive semidefinite, or at least −½ the Hessian of f")
    return proximal_step(block, S, "S")

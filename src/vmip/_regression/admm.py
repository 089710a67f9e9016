"""ADMM on a subset: f is the penalty, g the quadratic model, and the constraint is x = y."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from vmip._base.limits import Limits
from vmip._base.result import Progress, Status
from vmip._base.types import Array, Indices
from vmip._kernels.smooth import QuadraticForm
from vmip._operators.base import Diagonal, Operator
from vmip._operators.composite import Gram
from vmip._operators.matrices import Dense
from vmip._regression.criterion import WorkingSetGap
from vmip._regression.working_set import WorkingSet
from vmip._solver.assembly import Assembly
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.problem import CompiledProblem
from vmip.metrics import Exact, Metric


class WorkingSetADMM:
    """Runs the engine on one subset after another, and carries β between them."""

    monitor: Monitor

    def __init__(self, metric: Metric | None, unit: float) -> None:
        self.metric, self.unit = metric, unit
        self.beta: float | None = None
        self.work = Counter[str]()
        self.reported = self.stopped = False

    def limits(self, monitor: Monitor, describe: Callable[[], Progress]) -> Limits:
        """Begin a solve. The monitor hears of each round that ADMM has not reported itself."""
        self.monitor, self.reported = monitor, False

        def observe() -> bool:
            reported, self.reported = self.reported, False
            return self.stopped if reported else monitor(describe())

        observer = observe if monitor.active else None
        return Limits(monitor.tol, monitor.max_iter, monitor.deadline, observer)

    def __call__(self, subset: WorkingSet, gap: float, limit: int) -> int:
        """Move the subset to a point with this gap, and return the iterations that it took."""
        w, correlation = subset.point()
        hessian = _hessian(subset, isinstance(self.metric, Exact))
        model = QuadraticForm(hessian, -correlation - hessian.matvec(w), 1.0)
        norms = group_norms(subset.diagonal()[: subset.count], subset.group_starts())
        scales = np.tile(norms, subset.tasks)
        A, B = Diagonal(scales, w.size), Diagonal(-scales, w.size)
        assembly = Assembly(
            CompiledProblem(subset.penalty, model, A, B),
            Options(metric=self.metric),
            self.beta,
            lambda iterate: WorkingSetGap(iterate, subset, self.unit),
        )
        criterion = assembly.criterion
        assembly.iterate.move_to(
            w, w, correlation / scales if w.any() else 0.0, assembly.first_beta
        )
        before = self.work["admm_iterations"]

        def describe() -> Progress:
            count, now = before + assembly.iterate.count, criterion.last
            return Progress(
                count, criterion.objective, now["error"], gap=now["gap"], beta=assembly.iterate.beta
            )

        # If the subset is the whole problem, the monitor hears of each iteration.
        self.reported = subset.is_whole_problem
        monitor = self.monitor.stage(gap / self.unit, limit, quiet=not self.reported)
        status = assembly.run(monitor, describe)
        new = assembly.outcome(status)[0][0]
        subset.move_to(new, correlation - hessian.matvec(new - w))
        self.beta, self.stopped = assembly.iterate.beta, status == Status.STOPPED
        self.work.update(assembly.engine.work())
        return assembly.iterate.count


def _hessian(subset: WorkingSet, factored: bool) -> Operator:
    """Return the form of the subset's Hessian that gives the engine its cheapest step."""
    design = subset.design
    wide = subset.has_root and 2 * design.samples < subset.count
    small = (
        isinstance(design.matrix, np.ndarray)
        and design.samples * subset.count <= design.gram_limit**2
    )
    if wide and (small or factored):
        return Gram(Dense(subset.root()), 1.0)
    return Dense(subset.matrix(), symmetric=True) if subset.explicit else subset


def group_norms(squares: Array, starts: Indices) -> Array:
    """Return the columns' norms, made equal within each group so that the prox stays simple."""
    widths = np.diff(starts)
    means = np.add.reduceat(squares, starts[:-1]) / widths
    means[means <= 0] = means.max() if means.max() > 0 else 1.0
    return np.repeat(np.sqrt(means), widths)

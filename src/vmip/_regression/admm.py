"""ADMM on a block: f is the penalty, g the quadratic model, and the constraint is x = y."""

from collections import Counter

import numpy as np

from vmip._base.result import Progress, Status
from vmip._base.types import Array, Indices
from vmip._kernels.smooth import QuadraticForm
from vmip._operators.base import Diagonal, Operator
from vmip._operators.composite import Gram
from vmip._operators.design.dense import DenseDesign
from vmip._operators.matrices import Dense
from vmip._regression.criterion import BlockGap
from vmip._regression.working_set import Block
from vmip._solver.assembly import Assembly
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.problem import CompiledProblem
from vmip.metrics import Exact, Metric


class BlockADMM:
    """Runs the engine on one block after another, and carries β between them."""

    monitor: Monitor

    def __init__(self, metric: Metric | None, unit: float) -> None:
        self.metric, self.unit = metric, unit
        self.beta: float | None = None
        self.work = Counter[str]()
        self.reported = self.stopped = False

    def __call__(self, block: Block, gap: float, limit: int) -> int:
        """Move the block to a point with this gap, and return the iterations that it took."""
        w, pull = block.point()
        hessian = _hessian(block, isinstance(self.metric, Exact))
        model = QuadraticForm(hessian, -pull - hessian.matvec(w), 1.0)
        norms = group_norms(block.diagonal()[: block.count], block.group_starts())
        scales = np.tile(norms, block.tasks)
        A, B = Diagonal(scales, w.size), Diagonal(-scales, w.size)
        assembly = Assembly(
            CompiledProblem(block.penalty, model, A, B),
            Options(metric=self.metric),
            self.beta,
            lambda iterate: BlockGap(iterate, block, self.unit),
        )
        criterion = assembly.criterion
        assembly.move_to(w, w, pull / scales if w.any() else 0.0, assembly.first_beta)
        before = self.work["admm_iterations"]

        def describe() -> Progress:
            count, now = before + assembly.iterate.count, criterion.last
            return Progress(
                count, criterion.objective, now["error"], gap=now["gap"], beta=assembly.iterate.beta
            )

        # If the block is the whole problem, the monitor hears of each iteration.
        self.reported = block.is_whole_problem
        monitor = self.monitor.stage(gap / self.unit, limit, quiet=not self.reported)
        status = assembly.run(monitor, describe)
        new = assembly.outcome(status)[0][0]
        block.move_to(new, pull - hessian.matvec(new - w))
        self.beta, self.stopped = assembly.iterate.beta, status == Status.STOPPED
        self.work.update(assembly.work())
        return assembly.iterate.count


def _hessian(block: Block, factored: bool) -> Operator:
    """Return the form of the block's Hessian that gives the engine its cheapest step."""
    design = block.design
    wide = block.tasks == 1 and 2 * design.samples < block.count
    small = isinstance(design, DenseDesign) and design.samples * block.count <= design.gram_limit**2
    if wide and (small or factored):
        return Gram(Dense(block.root()), 1.0)
    return Dense(block.matrix(), symmetric=True) if block.explicit else block


def group_norms(squares: Array, starts: Indices) -> Array:
    """Return the columns' norms, made equal within each group so that the prox stays simple."""
    widths = np.diff(starts)
    means = np.add.reduceat(squares, starts[:-1]) / widths
    means[means <= 0] = means.max() if means.max() > 0 else 1.0
    return np.repeat(np.sqrt(means), widths)

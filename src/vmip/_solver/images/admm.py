"""ADMM on an image: the engine for a y-step, and a run whose answer may have to be rounded."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from vmip._admm.control import Control
from vmip._admm.iterate import Iterate
from vmip._admm.penalty import PenaltyRule
from vmip._base.result import Progress, Status
from vmip._base.types import Array
from vmip._solver.assembly import Runner
from vmip._solver.images.gap import ImageGap
from vmip._solver.images.splitting import ImageStep, ShrinkStep
from vmip._solver.monitor import Monitor
from vmip.metrics._base import Metric

EDGE_SHARE = 0.03  # of the image's spread: the first β shrinks gradients by this much
BETA_RANGE = 1e-3, 100  # β for a weight of zero, and its largest first value, over g's curvature
HALF_STEP = 0.8  # Peaceman-Rachford's; it saves a quarter of the iterations
RETRIES = 4  # halvings of the tolerance, to make room for rounding to single precision

Bounds = tuple[Array, Array] | None


@dataclass
class ImageFit:
    status: Status
    x: NDArray[Any]
    objective: float
    gap: float
    error: float
    iterations: int
    work: dict[str, int]


def first_beta(weight: float, spread: float, curvature: float) -> float:
    """`spread` is the typical size of a pixel, and `curvature` that of g's Hessian."""
    least, most = BETA_RANGE
    return min(weight / (EDGE_SHARE * spread), most * curvature) or least * curvature


def start(y_step: ImageStep, beta: float) -> Iterate:
    return Iterate(ShrinkStep(y_step, HALF_STEP), y_step, 0.0, beta)


def run(
    iterate: Iterate,
    criterion: ImageGap,
    rule: PenaltyRule,
    metric: Metric,
    monitor: Monitor,
    describe: Callable[[], Progress],
    outcome: Callable[[], tuple[NDArray[Any], float, float]],
) -> ImageFit:
    """`outcome` returns the image in the user's precision, with its own objective and gap."""
    runner = Runner(iterate, criterion, Control(iterate, 0.0, rule, None, True), metric)
    for retry in range(1 + RETRIES):
        criterion.tighten(monitor.tol / 2**retry)
        status = runner.run(monitor, describe, resume=retry > 0)
        x, objective, gap = outcome()
        fit = ImageFit(status, x, objective, gap, gap / (objective or 1.0), iterate.count, {})
        if status is not Status.SOLVED or fit.error <= monitor.tol:
            break
        fit.status = Status.NUMERICAL_ERROR
        if iterate.count >= monitor.max_iter:
            fit.status = Status.MAX_ITER
            break
    return replace(fit, work=runner.work())

"""ADMM on an image: the engine for a y-step, its stages, and the rounding of its answer.

Where g acts on each pixel by itself, linearized steps in single precision cost a tenth of others,
and usually take fewer than ten times as many iterations. They go first. If they meet their rounding
error or prove slow, a second stage goes on in double precision.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import NDArray

from vmip._admm.control import Control
from vmip._admm.iterate import Iterate
from vmip._admm.penalty import PenaltyRule
from vmip._base.result import Progress, Status
from vmip._base.types import Array
from vmip._solver.assembly import Runner
from vmip._solver.images.gap import ImageGap
from vmip._solver.images.splitting import ImageSplitting, ImageStep, ShrinkStep
from vmip._solver.monitor import Monitor
from vmip.metrics._base import Metric

EDGE_SHARE = 0.03  # of the image's spread: the first β shrinks gradients by this much
BETA_RANGE = 1e-3, 100  # β for a weight of zero, and its largest first value, over g's curvature
HALF_STEP = 0.8  # Peaceman-Rachford's; it saves a quarter of the iterations
RETRIES = 4  # halvings of the tolerance, to make room for rounding to single precision
SINGLE_RANGE = (
    1e12  # a weight or a spread within this factor of 1 has its square in float32's range
)
HEAVY = 30  # times the spread: such a weight flattens the image, which linearized steps do slowly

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


@dataclass
class WarmStart:
    beta: float
    arrays: list[NDArray[Any]] = field(default_factory=list)  # y and w, if they are not zero

    def move_into(self, splitting: ImageSplitting) -> None:
        """This frees the first stage's memory."""
        for own in splitting.arrays()[: len(self.arrays)]:
            given = self.arrays.pop(0)
            own[: len(given)] = given


def suits_linearized(weight: float, spread: float) -> bool:
    return 1 / SINGLE_RANGE < weight < HEAVY * spread and spread < SINGLE_RANGE


def in_two_stages(
    first: Callable[[Monitor], tuple[ImageFit, WarmStart]],
    second: Callable[[Monitor, WarmStart], ImageFit],
    budget: int,
    monitor: Monitor,
) -> ImageFit:
    """The first hands over after `budget` iterations, or by ending with NUMERICAL_ERROR."""
    stop = Stop(monitor)
    stage = monitor.stage(monitor.tol, min(monitor.max_iter, budget), quiet=False)
    fit, warm = first(stage.translated(lambda now: now, stop))
    count, work = fit.iterations, Counter(fit.work)
    if fit.status not in (Status.MAX_ITER, Status.NUMERICAL_ERROR):
        return fit
    if stop.heard or count == monitor.max_iter:
        return replace(fit, status=Status.STOPPED if stop.heard else Status.MAX_ITER)
    del fit
    stage = monitor.stage(monitor.tol, monitor.max_iter - count, quiet=False)
    fit = second(stage.translated(lambda now: replace(now, iteration=count + now.iteration)), warm)
    work.update(fit.work)
    return replace(fit, iterations=count + fit.iterations, work=dict(work))


class Stop:
    """A callback that remembers a stop, which a run that ends just then would not report."""

    def __init__(self, monitor: Monitor) -> None:
        self.callback, self.heard = monitor.callback, False

    def __call__(self, progress: Progress) -> bool:
        self.heard = self.callback is not None and bool(self.callback(progress))
        return self.heard


def first_beta(weight: float, spread: float, curvature: float) -> float:
    """`spread` is the typical size of a pixel, and `curvature` that of g's Hessian."""
    least, most = BETA_RANGE
    return min(weight / (EDGE_SHARE * spread), most * curvature) or least * curvature


def start(y_step: ImageStep, beta: float) -> Iterate:
    return Iterate(ShrinkStep(y_step, HALF_STEP), y_step, 0.0, beta)


def run(
    iterate: Iterate,
    criterion: ImageGap,
    rule: PenaltyRule | None,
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
    return replace(fit, work=runner.engine.work())

"""min ½ ‖x − image‖² + weight · TV(x), in up to two stages.

Linearized steps in single precision cost a tenth of exact ones, and for most images and tolerances
take fewer than ten times as many iterations. If they meet their rounding error or prove slow, exact
steps by the cosine transform go on in double precision. Both solve for the image less its mean.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vmip._admm.iterate import Iterate
from vmip._admm.penalty import PenaltyRule
from vmip._base.result import Progress, Status
from vmip._kkt.uniform import CosineSystem
from vmip._solver.images.admm import ImageFit, first_beta, run, start
from vmip._solver.images.denoising_gap import DenoisingGap
from vmip._solver.images.denoising_steps import CosineImageStep, LinearizedImageStep, PenaltyGrowth
from vmip._solver.images.gap import GapBalance
from vmip._solver.images.passes import denoising_objective, shift
from vmip._solver.images.splitting import ImageSplitting
from vmip._solver.images.variation import Variation
from vmip._solver.monitor import Monitor
from vmip.metrics import Exact, Linearized
from vmip.metrics._base import Metric

MOST_LINEARIZED = 1500  # iterations, which cost about what exact steps need for a whole solve
SINGLE_RANGE = (
    1e12  # a weight or a spread within this factor of 1 has its square in float32's range
)
HEAVY = 30  # times the spread: such a weight flattens the image, which linearized steps do slowly
EXACT_RISE = 3  # at the same accuracy, exact steps want so many times the β of linearized ones
LEAST_INTERVAL = 10  # iterations between looks at β, each of which costs about half of one
SUM_ROUNDING = 1e-10  # a spread below this share of the mean may be only the mean's rounding


def denoise(variation: Variation, image: NDArray[Any], monitor: Monitor) -> ImageFit:
    """`image` holds float32 or float64, and so will the result."""
    problem = _Denoising(variation, np.require(image, requirements=["C", "A"]))
    if problem.is_flat():  # it has no spread to set β, and its mean may round
        return ImageFit(Status.SOLVED, image.copy(), 0.0, 0.0, 0.0, 0, {})
    weight, spread = variation.weight, problem.spread
    if not (1 / SINGLE_RANGE < weight < HEAVY * spread and spread < SINGLE_RANGE):
        return problem.run_exact(monitor, [], first_beta(weight, spread, 1.0))
    budget = min(monitor.max_iter, MOST_LINEARIZED)
    first, point, beta = problem.run_linearized(monitor.stage(monitor.tol, budget, quiet=False))
    count, work = first.iterations, Counter(first.work)
    if first.status not in (Status.MAX_ITER, Status.NUMERICAL_ERROR):
        return first
    if count == monitor.max_iter:
        return replace(first, status=Status.MAX_ITER)
    del first
    rest = monitor.stage(monitor.tol, monitor.max_iter - count, quiet=False)
    rest = rest.translated(lambda now: replace(now, iteration=count + now.iteration))
    second = problem.run_exact(rest, point, EXACT_RISE * beta)
    work.update(second.work)
    return replace(second, iterations=count + second.iterations, work=dict(work))


class _Denoising:
    def __init__(self, variation: Variation, image: NDArray[Any]) -> None:
        self.variation, self.image, self.grid = variation, image, variation.grid
        self.levels = image.reshape(len(image), -1).mean(axis=1, dtype=float)
        self.norm = shift(self.grid, image, -self.levels)
        self.spread = self.norm / image.size**0.5

    def is_flat(self) -> bool:
        if self.spread > SUM_ROUNDING * abs(self.levels).max():
            return False
        return not np.ptp(self.image, axis=self.variation.axes).any()

    def centred(self, dtype: type) -> NDArray[Any]:
        data: NDArray[Any] = np.empty(self.image.size, dtype)
        shift(self.grid, self.image, -self.levels, data)
        return data

    def restored(self, y: NDArray[Any], dtype: Any) -> NDArray[Any]:
        x = np.empty(self.image.shape, dtype)
        shift(self.grid, y, self.levels, x)
        return x

    def objective(self, x: NDArray[Any]) -> float:
        return denoising_objective(self.grid, self.variation.weight, x, self.image)

    def run_linearized(self, monitor: Monitor) -> tuple[ImageFit, list[NDArray[Any]], float]:
        """Return also the point and the β at which it ends."""
        splitting, data = (
            ImageSplitting(self.grid, self.variation.weight, single=True),
            self.centred(np.float32),
        )
        splitting.arrays()[0][:] = data
        bound = self.variation.squared_norm
        iterate = start(LinearizedImageStep(splitting, data, bound), 1 / bound)
        criterion = DenoisingGap(iterate, splitting, data, self.norm)
        fit = self.run(
            iterate, splitting, criterion, PenaltyGrowth(iterate, bound), Linearized(), monitor
        )
        return fit, list(splitting.arrays()), iterate.beta

    def run_exact(self, monitor: Monitor, point: list[NDArray[Any]], beta: float) -> ImageFit:
        """Start from `point`, if there is one. It is emptied, to free its memory."""
        splitting = ImageSplitting(self.grid, self.variation.weight)
        for own in splitting.arrays()[: len(point)]:
            own[:] = point.pop(0)
        data = self.centred(float)
        system = CosineSystem(1.0, self.variation.spectrum(np.float32), self.variation.axes)
        iterate = start(CosineImageStep(splitting, data, system), beta)
        criterion = DenoisingGap(iterate, splitting, data, self.norm)
        return self.run(
            iterate, splitting, criterion, GapBalance(criterion, LEAST_INTERVAL), Exact(), monitor
        )

    def run(
        self,
        iterate: Iterate,
        splitting: ImageSplitting,
        criterion: DenoisingGap,
        rule: PenaltyRule,
        metric: Metric,
        monitor: Monitor,
    ) -> ImageFit:
        y = splitting.arrays()[0]

        def describe() -> Progress:
            now, x = criterion.last, self.restored(y, self.image.dtype)
            numbers = now["error"], now["primal"], now["dual"], now["gap"], iterate.beta
            return Progress(iterate.count, criterion.objective, *numbers, x)

        def outcome() -> tuple[NDArray[Any], float, float]:
            x, gap = self.restored(y, float), criterion.last["gap"]
            objective = self.objective(x)
            if self.image.dtype != np.float32:
                return x, objective, gap
            x[...] = rounded = x.astype(np.float32)
            rise = self.objective(x) - objective
            return rounded, objective + rise, max(gap + rise, 0.0)

        return run(iterate, criterion, rule, metric, monitor, describe, outcome)

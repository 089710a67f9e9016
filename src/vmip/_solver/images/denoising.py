"""min ½ ‖x − image‖² + weight · TV(x), solved for the image less its mean.

The second stage takes exact steps, by the cosine transform.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vmip._admm.iterate import Iterate
from vmip._admm.penalty import PenaltyRule
from vmip._base.result import Progress, Status
from vmip._kkt.uniform import CosineSystem
from vmip._solver.images.admm import (
    ImageFit,
    WarmStart,
    first_beta,
    in_two_stages,
    run,
    start,
    suits_linearized,
)
from vmip._solver.images.denoising_gap import DenoisingGap
from vmip._solver.images.denoising_steps import CosineImageStep, LinearizedImageStep, PenaltyGrowth
from vmip._solver.images.gap import GapBalance
from vmip._solver.images.passes import denoising_objective, shift
from vmip._solver.images.splitting import ImageSplitting
from vmip._solver.images.variation import Variation
from vmip._solver.monitor import Monitor
from vmip.metrics import Exact, Linearized
from vmip.metrics._base import Metric

# β ‖D‖² starts at the first, and gains the second in each linearized step. Light weights would like
# a half more, and heavy ones half as much, but neither loses more than a quarter of its speed.
FIRST_PENALTY, PENALTY_GROWTH = 0.8, 0.33
MOST_LINEARIZED = 1500  # iterations, which cost about what the second stage needs by itself
EXACT_RISE = 3  # at the same accuracy, exact steps want so many times the β of linearized ones
LEAST_INTERVAL = 10  # iterations between looks at β, each of which costs about half of one
TINY = 2.0**-400
SUM_ROUNDING = 1e-10  # a spread below this share of the mean may be only the mean's rounding


def denoise(variation: Variation, image: NDArray[Any], monitor: Monitor) -> ImageFit:
    """`image` holds float32 or float64, and so will the result."""
    problem = _Denoising(variation, np.require(image, requirements=["C", "A"]))
    if problem.is_flat():  # it has no spread to set β, and its mean may round
        return ImageFit(Status.SOLVED, image.copy(), 0.0, 0.0, 0.0, 0, {})
    if problem.spread < TINY:  # its square would underflow
        return _denoise_magnified(variation, image, monitor)
    if (fit := problem.solve_extreme(monitor.tol)) is not None:
        return fit
    if suits_linearized(variation.weight, problem.spread):
        return in_two_stages(problem.run_linearized, problem.run_exact, MOST_LINEARIZED, monitor)
    return problem.run_exact(monitor, WarmStart(first_beta(variation.weight, problem.spread, 1.0)))


def _denoise_magnified(variation: Variation, image: NDArray[Any], monitor: Monitor) -> ImageFit:
    def reduced(report: Any) -> Any:
        numbers = {name: getattr(report, name) * TINY**2 for name in ("objective", "gap")}
        return replace(report, x=report.x * TINY, **numbers)

    larger = replace(variation, weight=variation.weight / TINY)
    return reduced(denoise(larger, image / TINY, monitor.translated(reduced)))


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

    def solve_extreme(self, tol: float) -> ImageFit | None:
        """Return the image itself or its mean, if the weight is so extreme that it passes."""
        variation, weight = self.variation, self.variation.weight
        components = len(variation.axes) * variation.bundle
        # A flow along a spanning tree carries at most the whole of ‖image − mean‖₁ on an edge.
        if weight * min(variation.gains) >= self.norm * (self.image.size * components) ** 0.5:
            x = self.restored(np.zeros(self.image.size), self.image.dtype)
            objective = self.objective(x.astype(float))
            gap = max(objective - self.norm * self.norm / 2, 0.0)
        elif weight < tol * self.spread:  # the gap is ½ ‖Dᵀu‖², for a subgradient u
            x = self.image.copy()
            objective = self.objective(x.astype(float))
            gap = variation.squared_norm * self.image.size * components * weight * weight / 2
        else:
            return None
        if not gap <= tol * objective < math.inf:
            return None
        return ImageFit(Status.SOLVED, x, objective, gap, gap / (objective or 1.0), 0, {})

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

    def run_linearized(self, monitor: Monitor) -> tuple[ImageFit, WarmStart]:
        splitting = ImageSplitting(self.grid, self.variation.weight, single=True)
        data = self.centred(np.float32)
        splitting.arrays()[0][:] = data
        bound = self.variation.squared_norm
        iterate = start(LinearizedImageStep(splitting, data, bound), 1 / bound)
        criterion = DenoisingGap(iterate, splitting, data, self.norm)
        rule = PenaltyGrowth(iterate, FIRST_PENALTY / bound, PENALTY_GROWTH / bound)
        fit = self.run(iterate, splitting, criterion, rule, Linearized(), monitor)
        return fit, WarmStart(EXACT_RISE * iterate.beta, list(splitting.arrays()))

    def run_exact(self, monitor: Monitor, warm: WarmStart) -> ImageFit:
        splitting = ImageSplitting(self.grid, self.variation.weight)
        warm.move_into(splitting)
        data = self.centred(float)
        system = CosineSystem(1.0, lambda: self.variation.spectrum(np.float32), self.variation.axes)
        iterate = start(CosineImageStep(splitting, data, system), warm.beta)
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

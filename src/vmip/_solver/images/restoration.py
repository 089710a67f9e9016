"""min ½ ‖Kx − data‖² + weight · TV(x) over a box, with one L-BFGS step an iteration.

If KᵀK is diagonal, as for a mask, linearized steps come first.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vmip._base.result import Progress
from vmip._base.types import Array
from vmip._kkt.uniform import CosineSystem
from vmip._operators.base import Operator
from vmip._operators.spectrum import inner, norm
from vmip._solver.images.admm import (
    HALF_STEP,
    Bounds,
    ImageFit,
    WarmStart,
    first_beta,
    in_two_stages,
    run,
    start,
    suits_linearized,
)
from vmip._solver.images.denoising_gap import InpaintingResiduals
from vmip._solver.images.denoising_steps import LinearizedImageStep
from vmip._solver.images.dual import DualPoint
from vmip._solver.images.flat import ROUNDING, FlatImages
from vmip._solver.images.gap import GapBalance
from vmip._solver.images.passes import shift, total_variation
from vmip._solver.images.preconditioner import Curvature, exact_system
from vmip._solver.images.restoration_gap import RestorationGap
from vmip._solver.images.restoration_step import RestorationStep
from vmip._solver.images.splitting import ImageSplitting
from vmip._solver.images.variation import Variation
from vmip._solver.monitor import Monitor
from vmip.metrics import LBFGS, Linearized

FIRST_SHARE = 0.3  # of denoising's first β, since a feasible dual point is harder to reach
MOST_LINEARIZED = 4000  # iterations, which cost about what the second stage needs by itself
DATA_BALANCE = 1.5  # β ‖D‖² over ρ ‖K‖², for split rows of K; from 1 to 3 do about as well
LEAST_INTERVAL = 20  # iterations between looks at β, each of which costs about two
# Up to so many pixels, KᵀK is formed once the iterations have cost twice the products it takes.
MOST_FACTORED = 1024
SINGLE_ROUNDING = 2.0**-22  # as ROUNDING, for data and an image that are float32


def restore(
    variation: Variation, K: Operator, data: Array, bounds: Bounds, dtype: Any, monitor: Monitor
) -> ImageFit:
    """Solve for the departure y from the best flat image, which the penalty does not see."""
    problem = _Restoration(variation, K, data, bounds, dtype)
    if problem.weights is not None and suits_linearized(problem.own_weight, problem.spread):
        return in_two_stages(problem.run_linearized, problem.run_lbfgs, MOST_LINEARIZED, monitor)
    return problem.run_lbfgs(monitor, WarmStart(problem.beta))


class _Restoration:
    def __init__(
        self, variation: Variation, K: Operator, data: Array, bounds: Bounds, dtype: Any
    ) -> None:
        self.variation, self.K, self.bounds, self.dtype = variation, K, bounds, dtype
        curvature, row_sums = Curvature(K, variation), np.zeros(K.columns)
        self.gain, self.flat = curvature.gain, FlatImages(variation, K, curvature.gain, row_sums)
        self.levels = self.flat.fit(data, bounds)
        base = self.flat.image(self.levels)
        self.rest, self.shifted = (
            data - K.matvec(base),
            bounds and (bounds[0] - base, bounds[1] - base),
        )
        self.floor = ((SINGLE_ROUNDING if dtype == np.float32 else ROUNDING) * norm(data)) ** 2 / 2
        self.spread, self.unit = _scales(K, self.rest, self.gain)
        self.beta = FIRST_SHARE * first_beta(variation.weight, self.spread, self.unit)
        self.guess = curvature.near_system(row_sums, bounds is not None, self.beta)
        # Where KᵀK is diagonal, linearized steps solve the problem divided by a typical entry.
        diagonal, self.own_weight = (
            curvature.diagonal(row_sums),
            variation.weight / self.unit,
        )
        self.weights = None if diagonal is None else (diagonal / self.unit).astype(np.float32)

    def to_image(self, y: Array) -> NDArray[Any]:
        """It overwrites y."""
        on_bounds = (y <= self.shifted[0], y >= self.shifted[1]) if self.shifted else ()
        shift(self.variation.grid, y, self.levels, y)
        if self.bounds:  # the sum rounds
            y.clip(*self.bounds, out=y)
            for bound, active in zip(self.bounds, on_bounds, strict=True):
                np.copyto(y, bound, where=active)
        return (_rounded(y, self.bounds) if self.dtype == np.float32 else y).reshape(
            self.variation.shape
        )

    def objective(self, x: NDArray[Any]) -> float:
        y = x.ravel() - self.flat.image(self.levels)
        misfit, penalty = self.K.matvec(y) - self.rest, total_variation(self.variation.grid, y)
        return inner(misfit, misfit) / 2 + self.variation.weight * penalty

    def run_linearized(self, monitor: Monitor) -> tuple[ImageFit, WarmStart]:
        """This stage has no dual point, and leaves out the bounds, which are seldom active."""
        assert self.weights is not None
        data = (self.K.rmatvec(self.rest) / self.unit).astype(np.float32)
        data = np.divide(data, self.weights, out=np.zeros_like(data), where=self.weights > 0)
        splitting = ImageSplitting(self.variation.grid, self.own_weight, single=True)
        y, w = splitting.arrays()
        y[:], beta = data, self.own_weight / self.spread
        step = LinearizedImageStep(splitting, data, self.variation.squared_norm, self.weights)
        iterate = start(step, beta)
        criterion = InpaintingResiduals(
            iterate, splitting, data, norm(data.astype(float)), self.weights
        )

        def outcome() -> tuple[NDArray[Any], float, float]:
            objective = self.objective(x := self.to_image(y.astype(float)))
            return x, objective, objective

        def describe() -> Progress:
            x, objective, gap = outcome()
            return Progress(
                iterate.count, objective, 1.0, gap=gap, beta=self.unit * iterate.beta, x=x
            )

        fit = run(iterate, criterion, None, Linearized(), monitor, describe, outcome)
        return fit, WarmStart(self.unit * iterate.beta, [y, self.unit * w.astype(float)])

    def run_lbfgs(self, monitor: Monitor, warm: WarmStart) -> ImageFit:
        variation, K = self.variation, self.K
        splitting = ImageSplitting(variation.grid, variation.weight, self.shifted)
        warm.move_into(splitting)
        find_exact = partial(exact_system, K, variation, self.bounds is not None)
        exact_after = 2 * K.columns if K.columns <= MOST_FACTORED else -1
        balance = DATA_BALANCE * self.unit / variation.squared_norm
        step = RestorationStep(
            splitting, K, self.rest, self.guess, find_exact, exact_after, balance, HALF_STEP
        )
        iterate = start(step, warm.beta)
        poisson = CosineSystem(0.0, partial(variation.spectrum, float), variation.axes)
        criterion = RestorationGap(
            iterate, DualPoint(step, poisson, self.flat, self.gain), self.floor
        )

        def describe() -> Progress:
            objective, y = criterion.best_objective, criterion.best_point()
            if not criterion.gap(objective) <= monitor.tol * objective:
                objective, y = criterion.objective, splitting.arrays()[0].copy()
            gap, x = criterion.gap(objective), self.to_image(y)
            error = gap / (objective or 1.0)
            return Progress(iterate.count, objective, error, gap=gap, beta=iterate.beta, x=x)

        def outcome() -> tuple[NDArray[Any], float, float]:
            x = self.to_image(criterion.best_point())
            objective = self.objective(x) if self.dtype == np.float32 else criterion.best_objective
            return x, objective, criterion.gap(objective)

        rule = GapBalance(criterion, LEAST_INTERVAL)
        return run(iterate, criterion, rule, LBFGS(), monitor, describe, outcome)


def _rounded(x: Array, bounds: Bounds) -> NDArray[np.float32]:
    """Round to float32: inward from a bound, unless no such number lies between the two."""
    rounded = x.astype(np.float32)
    if bounds is None:
        return rounded
    inward = np.nextafter(rounded, np.where(rounded < x, np.float32(np.inf), np.float32(-np.inf)))
    outside, still_outside = ((v < bounds[0]) | (v > bounds[1]) for v in (rounded, inward))
    return np.where(outside & ~still_outside, inward, rounded)


def _scales(K: Operator, data: Array, gain: float) -> tuple[float, float]:
    """Return a pixel's typical size and the curvature, from a step of steepest descent."""
    descent = K.rmatvec(data)
    curvature = (norm(K.matvec(descent)) / norm(descent)) ** 2 if descent.any() else gain**2
    return norm(descent) / curvature / K.columns**0.5 or 1.0, curvature

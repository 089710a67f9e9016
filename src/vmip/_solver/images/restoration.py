"""min ½ ‖Kx − data‖² + weight · TV(x) over a box, with one L-BFGS step an iteration."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vmip._base.result import Progress
from vmip._base.types import Array
from vmip._kkt.uniform import CosineSystem
from vmip._operators.base import Operator
from vmip._operators.composite import Gram
from vmip._operators.spectrum import inner, norm, probe
from vmip._solver.images.admm import Bounds, ImageFit, first_beta, run, start
from vmip._solver.images.dual import DualPoint
from vmip._solver.images.flat import ROUNDING, FlatImages
from vmip._solver.images.gap import GapBalance
from vmip._solver.images.passes import shift, total_variation
from vmip._solver.images.preconditioner import factored_system, near_system
from vmip._solver.images.restoration_gap import RestorationGap
from vmip._solver.images.restoration_step import RestorationStep
from vmip._solver.images.splitting import ImageSplitting
from vmip._solver.images.variation import Variation
from vmip._solver.monitor import Monitor
from vmip.metrics import LBFGS

FIRST_SHARE = 0.3  # of denoising's first β, since a feasible dual point is harder to reach
LEAST_INTERVAL = 20  # iterations between looks at β, each of which costs about two
# Up to so many pixels, KᵀK is formed once the iterations have cost twice the products it takes.
MOST_FACTORED = 1024
SINGLE_ROUNDING = 2.0**-22  # as ROUNDING, for data and an image that are float32


def restore(
    variation: Variation, K: Operator, data: Array, bounds: Bounds, dtype: Any, monitor: Monitor
) -> ImageFit:
    """Solve for the departure y from the best flat image, which the penalty does not see."""
    gain = norm(K.matvec(probe(K.columns))) / K.columns**0.5 or 1.0  # of a typical column
    flat = FlatImages(variation, K, gain)
    levels = flat.fit(data, bounds)
    rest = data - K.matvec(flat.image(levels))
    shifted = bounds and (bounds[0] - flat.image(levels), bounds[1] - flat.image(levels))
    beta = FIRST_SHARE * first_beta(variation.weight, *_scales(K, rest, gain))
    guess = near_system(Gram(K, 1.0), variation, bounds is not None, beta)

    def find_exact() -> Any:
        return factored_system(Gram(K, 1.0), variation, bounds is not None)

    splitting = ImageSplitting(variation.grid, variation.weight, shifted)
    exact_after = 2 * K.columns if K.columns <= MOST_FACTORED else -1
    step = RestorationStep(splitting, K, rest, guess, find_exact, exact_after)
    iterate = start(step, beta)
    poisson = CosineSystem(0.0, variation.spectrum(float), variation.axes)
    floor = ((SINGLE_ROUNDING if dtype == np.float32 else ROUNDING) * norm(data)) ** 2 / 2
    criterion = RestorationGap(iterate, DualPoint(step, poisson, flat, gain), floor)

    def to_image(y: Array) -> NDArray[Any]:
        """It overwrites y."""
        on_bounds = (y <= shifted[0], y >= shifted[1]) if shifted else ()
        shift(variation.grid, y, levels, y)
        if bounds:  # the sum rounds
            y.clip(*bounds, out=y)
            for bound, active in zip(bounds, on_bounds, strict=True):
                np.copyto(y, bound, where=active)
        return (_rounded(y, bounds) if dtype == np.float32 else y).reshape(variation.shape)

    def describe() -> Progress:
        objective, y = criterion.best_objective, criterion.best_point()
        if not criterion.gap(objective) <= monitor.tol * objective:
            objective, y = criterion.objective, splitting.arrays()[0].copy()
        gap = criterion.gap(objective)
        error = gap / (objective or 1.0)
        return Progress(iterate.count, objective, error, gap=gap, beta=iterate.beta, x=to_image(y))

    def outcome() -> tuple[NDArray[Any], float, float]:
        x, objective = to_image(criterion.best_point()), criterion.best_objective
        if dtype == np.float32:
            y = x.ravel() - flat.image(levels)
            misfit, penalty = K.matvec(y) - rest, total_variation(variation.grid, y)
            objective = inner(misfit, misfit) / 2 + variation.weight * penalty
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

"""min ½ ‖Kx − data‖² + weight · TV(x) over a box, with one L-BFGS step an iteration."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vmip._admm.steps.lbfgs import LBFGSStep
from vmip._base.result import Progress, Status
from vmip._base.types import Array
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kernels.smooth import Composed
from vmip._operators.base import Operator
from vmip._operators.composite import Gram
from vmip._operators.differences import Gradient
from vmip._operators.spectrum import mean_gain, norm
from vmip._solver.assembly import Assembly
from vmip._solver.images.admm import HALF_STEP, Bounds, ImageFit, assemble, first_beta
from vmip._solver.images.criterion import RestorationGap
from vmip._solver.images.dual import DualPoint
from vmip._solver.images.flat import ROUNDING, FlatImages
from vmip._solver.images.preconditioner import factored_system, near_system
from vmip._solver.images.system import Replaceable
from vmip._solver.images.variation import Variation
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip.metrics import LBFGS
from vmip.metrics._scalar import scalar_bound

MEMORY = 3  # of L-BFGS; its first matrix is so near M that more steps add little
FIRST_SHARE = 0.1  # of denoising's first β, since a feasible dual point is harder to reach
BALANCE = 15  # the gap's dual part over its primal part: projections remove most of the former
MOST_INEXACT = 2  # if the y-step's relative error passes this, a larger β conditions it better
USUAL_CHANGE = 2  # the largest factor on β, as the parts are noisy; it grows over repeated rises
LARGEST_RISE = 30  # active bounds may need a β many orders above that of a small weight
LEAST_INTERVAL = 20  # iterations between looks, each of which costs about three
INTERVAL_SHARE = 0.2  # of the iterations so far, so that β changes ever more rarely
# Up to so many pixels, KᵀK is formed once the iterations have cost twice the products it takes.
MOST_FACTORED = 1024


def restore(
    variation: Variation, K: Operator, data: Array, bounds: Bounds, monitor: Monitor
) -> ImageFit:
    """Solve for the departure y from the best flat image, which the penalty does not see."""
    gain = mean_gain(K)
    flat = FlatImages(variation, K, gain)
    levels = flat.fit(data, bounds)
    rest = data - K.matvec(flat.image(levels))
    shifted = bounds and (bounds[0] - flat.image(levels), bounds[1] - flat.image(levels))
    g = Composed(DiagonalQuadratic(data.size, 1.0, rest), K)
    assert g.hessian is not None
    beta = FIRST_SHARE * first_beta(variation.weight, *_scales(K, rest, gain))
    D = Gradient(variation.shape, variation.axes, bounds is not None)
    system = Replaceable(near_system(g.hessian, D, beta))
    dual = DualPoint(variation, K, rest, shifted, flat, system, gain)
    floor = (ROUNDING * norm(data)) ** 2 / 2
    assembly = assemble(
        variation,
        g,
        shifted,
        Options(metric=LBFGS(), beta=beta if variation.weight else None, half_step=HALF_STEP),
        beta,
        lambda it: RestorationGap(it, replace(variation, weight=1.0).kernel(), dual, floor),
        lambda block: LBFGSStep(g, block.operator, scalar_bound(block, 1.0), MEMORY, system),
    )
    iterate, criterion = assembly.iterate, assembly.criterion

    def to_image(y: Array) -> Array:
        x = y + flat.image(levels)
        if bounds and shifted:  # the sum rounds
            x = np.select([y <= shifted[0], y >= shifted[1]], bounds, x.clip(*bounds))
        return x.reshape(variation.shape)

    def measures(objective: float) -> tuple[float, float]:
        gap = criterion.gap(objective)
        return gap, gap / (objective or 1.0)

    def describe() -> Progress:
        objective, y = criterion.objective, iterate.point()[1]
        if measures(criterion.best_objective)[1] <= monitor.tol:
            objective, y = criterion.best_objective, criterion.best_point()
        gap, error = measures(objective)
        return Progress(iterate.count, objective, error, gap=gap, beta=iterate.beta, x=to_image(y))

    def improve_metric() -> None:
        if not system.factorizations and K.columns <= min(iterate.count / 2, MOST_FACTORED):
            system.replace(factored_system(Gram(K, 1.0), D), iterate.beta)

    status, changes = _run_balanced(assembly, monitor, describe, improve_metric)
    work, objective = assembly.work(), criterion.best_objective
    work["penalty_updates"] += changes
    work["factorizations"] += system.factorizations
    x = to_image(criterion.best_point())
    return ImageFit(status, x, objective, *measures(objective), iterate.count, work)


def _scales(K: Operator, data: Array, gain: float) -> tuple[float, float]:
    """Return a pixel's typical size and the curvature, from a step of steepest descent."""
    descent = K.rmatvec(data)
    curvature = (norm(K.matvec(descent)) / norm(descent)) ** 2 if descent.any() else gain**2
    return norm(descent) / curvature / K.columns**0.5 or 1.0, curvature


def _run_balanced(
    assembly: Assembly, monitor: Monitor, describe: Callable[[], Progress], look: Callable[[], None]
) -> tuple[Status, int]:
    """Iterate with a β that balances the gap's two parts. Return the status and β's changes.

    The engine's own rule raises β once the image has settled, and the dual point then stalls.
    """
    iterate, changes, change = assembly.iterate, 0, 1.0
    while True:
        count = iterate.count
        limit = count + max(LEAST_INTERVAL, int(INTERVAL_SHARE * count))
        status = assembly.run(monitor, describe, limit=limit, resume=count > 0)
        if status is not Status.MAX_ITER or iterate.count >= monitor.max_iter:
            return status, changes
        primal, dual = assembly.criterion.parts()
        look()
        if not (assembly.adaptive or assembly.control.safe):
            ratio = BALANCE * primal / dual if dual > 0 else math.inf
            ratio = max(assembly.criterion.inexactness() / MOST_INEXACT, ratio)
            most = min(USUAL_CHANGE * max(change, 1.0) ** 2, LARGEST_RISE)
            change = min(max(math.sqrt(ratio), 1 / USUAL_CHANGE), most)
            assembly.move_to(*iterate.point(), change * iterate.beta)
            iterate.refresh()
            changes += 1

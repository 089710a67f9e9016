"""ADMM on an image: g is the data term, f is the penalty with any bounds, and x = Dy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vmip._assembly import Assembly, Method
from vmip._images.criterion import DenoisingGap, RestorationGap
from vmip._images.metric import NearMiss, cosine_spectrum
from vmip._images.variation import Variation
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks
from vmip._kernels.separable import Interval, Parabolas
from vmip._kernels.smooth import Composed
from vmip._loop.iterate import Iterate
from vmip._operators.base import Diagonal, Operator
from vmip._operators.differences import Gradient
from vmip._operators.spectrum import inner, norm
from vmip._problem import Problem
from vmip._progress import Monitor, Progress
from vmip._result import Status
from vmip._types import Array
from vmip.functions._compiled import Compiled
from vmip.metrics import Exact, Metric

EDGE_SHARE = 0.03  # of the image's spread: the first β shrinks gradients by this much
HALF_STEP = 0.7  # it pays even for a step that is only near exact, and the safeguard watches it
FLOOR = 1e-3  # of the size that the data suggest; below it, a quantity counts as zero

Bounds = tuple[Array, Array] | None


@dataclass
class Fit:
    status: Status
    x: Array
    objective: float
    gap: float
    error: float
    iterations: int
    work: dict[str, int]


def denoise(variation: Variation, image: Array, monitor: Monitor) -> Fit:
    base = image.mean(axis=variation.axes, keepdims=True)
    rest, n = (image - base).ravel(), variation.size
    assembly = _assemble(
        variation,
        Parabolas(n, 1.0, rest),
        None,
        Exact(),
        _first_beta(variation.weight, norm(rest) / n**0.5, 1.0),
        lambda iterate: DenoisingGap(iterate, variation.kernel(), rest),
    )
    return _run(assembly, variation, monitor, lambda y: y.reshape(variation.shape) + base)


def restore(
    variation: Variation, K: Operator, data: Array, bounds: Bounds, monitor: Monitor
) -> Fit:
    # The best flat image is taken off, so that the residuals are relative to what varies.
    flat = K.matvec(np.ones(variation.size))
    base = inner(flat, data) / (inner(flat, flat) or 1.0)
    rest = data - base * flat
    g = Composed(Parabolas(data.size, 1.0, rest), K)
    assert g.hessian is not None
    descent = K.rmatvec(rest)
    curvature = (norm(K.matvec(descent)) / norm(descent)) ** 2 if descent.any() else 1.0
    spread = norm(descent) / curvature / variation.size**0.5 or abs(base) or 1.0
    shifted = bounds and (bounds[0] - base, bounds[1] - base)
    slope = max(norm(descent), FLOOR * curvature * spread)
    floor = FLOOR * curvature * spread**2 * variation.size
    assembly = _assemble(
        variation,
        g,
        shifted,
        NearMiss(cosine_spectrum(g.hessian, variation.shape, variation.axes)),
        _first_beta(variation.weight, spread, curvature),
        lambda iterate: RestorationGap(iterate, variation.kernel(), shifted, slope, floor),
    )

    def to_image(y: Array) -> Array:
        return ((y + base).clip(*bounds) if bounds else y + base).reshape(variation.shape)

    return _run(assembly, variation, monitor, to_image)


def _first_beta(weight: float, spread: float, curvature: float) -> float:
    """`spread` is the typical size of a pixel, and `curvature` that of g's Hessian."""
    return min(weight / (EDGE_SHARE * spread), 100 * curvature) or 1e-3 * curvature


def _assemble(
    variation: Variation,
    g: Kernel,
    bounds: Bounds,
    metric: Metric,
    beta: float,
    criterion: Callable[[Iterate], Any],
) -> Assembly:
    """With bounds, the rows of D end with the identity."""
    D = Gradient(variation.shape, variation.axes, bounds is not None)
    f: Kernel = variation.kernel()
    if bounds is not None:
        f = Blocks([f, Interval(variation.size, *bounds)])
    problem = Problem(Compiled(f), Compiled(g), Diagonal(-1.0, D.rows), D, np.zeros(()))
    return Assembly(problem, Method(metric, half_step=HALF_STEP), beta, criterion)


def _run(
    assembly: Assembly, variation: Variation, monitor: Monitor, to_image: Callable[[Array], Array]
) -> Fit:
    iterate, criterion = assembly.iterate, assembly.criterion

    def describe() -> Progress:
        now, x = criterion.last, to_image(iterate.point()[1])
        numbers = now["error"], now["primal"], now["dual"], now["gap"], iterate.beta
        return Progress(iterate.count, criterion.objective, *numbers, x)

    status = assembly.run(monitor, describe)
    (_, y, _), measures = assembly.outcome(status)
    objective = criterion.objective
    if status is not Status.SOLVED:
        differences = Gradient(variation.shape, variation.axes).matvec(y)
        objective = assembly.y_block.function.value_at(y) + variation.kernel().value_at(differences)
    work = {"active_set_steps": 0} | assembly.work()
    numbers = objective, measures["gap"], measures["error"]
    return Fit(status, to_image(y), *numbers, iterate.count, work)

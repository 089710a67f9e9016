"""ADMM on an image: g is the data term, f is the penalty with any bounds, and x = Dy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from vmip._admm.iterate import Iterate
from vmip._admm.steps.base import Step
from vmip._base.result import Status
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks
from vmip._kernels.separable import BoxSet
from vmip._operators.base import Diagonal
from vmip._operators.differences import Gradient
from vmip._solver.assembly import Assembly
from vmip._solver.images.variation import Variation
from vmip._solver.options import Options
from vmip._solver.problem import CompiledProblem
from vmip.metrics._base import Block

EDGE_SHARE = 0.03  # of the image's spread: the first β shrinks gradients by this much
BETA_RANGE = 1e-3, 100  # β for a weight of zero, and its largest first value, over g's curvature
HALF_STEP = 0.7  # Peaceman-Rachford's; it saves a fifth of the products even with inexact steps

Bounds = tuple[Array, Array] | None


@dataclass
class ImageFit:
    status: Status
    x: Array
    objective: float
    gap: float
    error: float
    iterations: int
    work: dict[str, int]


def first_beta(weight: float, spread: float, curvature: float) -> float:
    """`spread` is the typical size of a pixel, and `curvature` that of g's Hessian."""
    least, most = BETA_RANGE
    return min(weight / (EDGE_SHARE * spread), most * curvature) or least * curvature


def assemble(
    variation: Variation,
    g: Kernel,
    bounds: Bounds,
    options: Options,
    beta: float,
    criterion: Callable[[Iterate], Any],
    y_step: Callable[[Block], Step] | None = None,
) -> Assembly:
    """With bounds, the rows of D end with the identity."""
    D = Gradient(variation.shape, variation.axes, bounds is not None)
    f: Kernel = variation.kernel()
    if bounds is not None:
        f = Blocks([f, BoxSet(variation.size, *bounds)])
    problem = CompiledProblem(f, g, Diagonal(-1.0, D.rows), D)
    return Assembly(problem, options, beta, criterion, y_step=y_step)

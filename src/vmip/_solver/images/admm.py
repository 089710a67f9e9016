"""ADMM on an image: g is the data term, f is the penalty with any bounds, and x = Dy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vmip._admm.iterate import Iterate
from vmip._base.result import Status
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks
from vmip._kernels.separable import BoxSet
from vmip._operators.base import Diagonal
from vmip._operators.differences import Gradient
from vmip._solver.assembly import Assembly, Method
from vmip._solver.images.variation import Variation
from vmip._solver.problem import Problem
from vmip.functions._compiled import Compiled

EDGE_SHARE = 0.03  # of the image's spread: the first β shrinks gradients by this much
HALF_STEP = 0.7  # it pays even for a step that is only near exact, and the safeguard watches it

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
    return min(weight / (EDGE_SHARE * spread), 100 * curvature) or 1e-3 * curvature


def assemble(
    variation: Variation,
    g: Kernel,
    bounds: Bounds,
    method: Method,
    beta: float,
    criterion: Callable[[Iterate], Any],
) -> Assembly:
    """With bounds, the rows of D end with the identity."""
    D = Gradient(variation.shape, variation.axes, bounds is not None)
    f: Kernel = variation.kernel()
    if bounds is not None:
        f = Blocks([f, BoxSet(variation.size, *bounds)])
    problem = Problem(Compiled(f), Compiled(g), Diagonal(-1.0, D.rows), D, np.zeros(()))
    return Assembly(problem, method, beta, criterion)


def count_work(assembly: Assembly) -> dict[str, int]:
    return {"active_set_steps": 0} | assembly.work()

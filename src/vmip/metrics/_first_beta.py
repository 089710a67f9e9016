"""A first β for one penalty in all rows, from the sizes that the two functions suggest."""

import math
from typing import NamedTuple

import numpy as np

from vmip._admm.stopping.equilibration import hessian_product
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._operators.base import Operator
from vmip._operators.spectrum import inner, mean_eigenvalue, mean_gain, norm
from vmip.functions._base import Norms, spread


class Suggestion(NamedTuple):
    """A norm of Kv, a norm of λ, and a β. Zero stands for none."""

    extent: float
    slope: float
    curvature: float


def suggest(kernel: Kernel, K: Operator, units: Norms) -> Suggestion:
    """A smooth function suggests its gradient at zero, and a Newton step along that."""
    gain, Q, (extent, slope), mean = mean_gain(K), kernel.hessian, units, 0.0
    if kernel.smooth:
        gradient = kernel.gradient_at(np.zeros(kernel.size))
        slope, along = _finite(norm(gradient)), 0.0
        if slope:
            direction = gradient / slope
            along = _finite(inner(direction, hessian_product(kernel)(direction)))
        extent = slope / along if along else extent
        mean = along if Q is None else mean_eigenvalue(Q)
    return Suggestion(extent * gain, slope / gain, mean / gain**2)


def first_beta(x: Suggestion, y: Suggestion, b: Array, rows: int) -> float:
    extent = min(filter(None, (x.extent, y.extent, spread(b, rows))), default=0.0)
    slope = min(filter(None, (x.slope, y.slope)), default=0.0)
    return (
        math.sqrt(x.curvature) * math.sqrt(y.curvature)
        or max(x.curvature, y.curvature)
        or (slope / extent if slope and extent else 1.0)
    )


def _finite(size: float) -> float:
    return size if 0 < size < math.inf else 0.0

"""Indicators: 0 on a convex set, and infinite outside it."""

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.validate import as_bounds, as_entries, as_number, as_positive
from vmip._kernels.base import Kernel
from vmip._kernels.separable import BoxSet
from vmip._kernels.sets import BallSet, SimplexSet
from vmip.functions._base import Function, Norms, common_size, spread


class Box(Function):
    """The set lower ≤ x ≤ upper.

    Parameters
    ----------
    lower, upper : float, array_like or None
        None or an infinity stands for no bound. Equal bounds fix an entry.

    Examples
    --------
    >>> from vmip.functions import Box
    >>> Box(0.0, [1.0, 5.0]).prox([3.0, -3.0])
    array([1., 0.])
    """

    def __init__(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        self.lower, self.upper = as_bounds(lower, upper, ("lower", "upper"))

    @property
    def size(self) -> int | None:
        return common_size(lower=self.lower, upper=self.upper)

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return BoxSet(size, self.lower, self.upper)

    def _norms(self, size: int) -> Norms:
        # A loose bound says nothing of the solution's size; the distance from zero does.
        return Norms(spread(np.clip(0.0, self.lower, self.upper), size))

    def shift(self, offset: ArrayLike) -> Function:
        offset = as_entries(offset, "offset", self.size)
        return Box(self.lower + offset, self.upper + offset)


class NonNegative(Box):
    """The set x ≥ 0.

    Examples
    --------
    >>> from vmip.functions import NonNegative
    >>> NonNegative().prox([3.0, -3.0])
    array([3., 0.])
    """

    def __init__(self) -> None:
        super().__init__(0.0)


class Simplex(Function):
    """The set x ≥ 0, Σ xᵢ = total.

    Parameters
    ----------
    total : float
        Positive.

    Examples
    --------
    >>> from vmip.functions import Simplex
    >>> Simplex().prox([1.0, 0.5, -1.0])
    array([0.75, 0.25, 0.  ])
    """

    def __init__(self, total: float = 1.0) -> None:
        self.total = as_positive(total, "total")

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return SimplexSet(size, self.total)

    def _norms(self, size: int) -> Norms:
        return Norms(self.total / size**0.5)


class L2Ball(Function):
    """The set ‖x‖₂ ≤ radius. Use `shift` for another centre.

    Parameters
    ----------
    radius : float
        Not negative.

    Examples
    --------
    >>> from vmip.functions import L2Ball
    >>> L2Ball(2.5).prox([3.0, 4.0])
    array([1.5, 2. ])
    """

    def __init__(self, radius: float = 1.0) -> None:
        self.radius = as_number(radius, "radius")

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return BallSet(size, self.radius)

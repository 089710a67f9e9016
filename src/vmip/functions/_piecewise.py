"""Sums over the entries, each with one kink."""

from numpy.typing import ArrayLike

from vmip._base.validate import as_number
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Translated
from vmip._kernels.separable import WeightedL1
from vmip.functions._base import Norms, Weighted, spread


class _Piecewise(Weighted):
    def _norms(self, size: int) -> Norms:
        return Norms(slope=spread(self.weight, size))


class L1(_Piecewise):
    """Σ weightᵢ · |xᵢ|.

    Parameters
    ----------
    weight : float or array_like
        Not negative.

    Examples
    --------
    >>> from vmip.functions import L1
    >>> L1(1.0).prox([3.0, -0.5])
    array([2., 0.])
    """

    _vector_holder = WeightedL1

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        weight = scale * self.weight
        return WeightedL1(size, weight, weight)


class ElasticNet(_Piecewise):
    """Σ weightᵢ · (l1_ratio · |xᵢ| + (1 − l1_ratio) · xᵢ²/2).

    Parameters
    ----------
    weight : float or array_like
        Not negative.
    l1_ratio : float
        In [0, 1].

    Examples
    --------
    >>> from vmip.functions import ElasticNet
    >>> ElasticNet(2.0, l1_ratio=0.5).prox([3.0, -0.5])
    array([1., 0.])
    """

    def __init__(self, weight: ArrayLike = 1.0, *, l1_ratio: float = 0.5) -> None:
        super().__init__(weight)
        self.l1_ratio = as_number(l1_ratio, "l1_ratio", 0, 1, "[]")

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        kink = scale * self.l1_ratio * self.weight
        return WeightedL1(size, kink, kink, scale * (1 - self.l1_ratio) * self.weight)


class Hinge(_Piecewise):
    """Σ weightᵢ · max(1 − xᵢ, 0), for margins x.

    Parameters
    ----------
    weight : float or array_like
        Not negative.

    Examples
    --------
    >>> from vmip.functions import Hinge
    >>> Hinge()([2.0, 0.25])
    0.75
    """

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return Translated(WeightedL1(size, scale * self.weight, 0.0), 1.0)

    def _norms(self, size: int) -> Norms:
        return Norms(spread(1.0, size), spread(self.weight, size))


class Quantile(_Piecewise):
    """Σ weightᵢ · max(quantile · xᵢ, (quantile − 1) · xᵢ), for residuals x = data − fit.

    Parameters
    ----------
    quantile : float
        In [0, 1].
    weight : float or array_like
        Not negative.

    Examples
    --------
    >>> from vmip.functions import Quantile
    >>> Quantile(0.75)([4.0, -4.0])
    4.0
    """

    def __init__(self, quantile: float = 0.5, weight: ArrayLike = 1.0) -> None:
        self.quantile = as_number(quantile, "quantile", 0, 1, "[]")
        super().__init__(weight)

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        weight = scale * self.weight
        return WeightedL1(size, (1 - self.quantile) * weight, self.quantile * weight)

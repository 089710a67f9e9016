"""Convex functions: the terms of `vmip.minimize`, or f and g in `vmip.solve`.

``2 * h`` scales a function, ``h.shift(c)`` is x ↦ h(x − c), ``h @ K`` is x ↦ h(Kx), and ``h + k``
is a sum. `BlockSum` adds up functions of consecutive slices. An argument that weighs or bounds the
entries is one number, or one for each. A matrix variable is flattened in C order.
"""

from vmip._base.storage import publish as _publish
from vmip.functions._base import Composition, Function, Scaled, Shifted, Sum
from vmip.functions._blocks import BlockSum
from vmip.functions._custom import Custom
from vmip.functions._entropy import Entropy, KullbackLeibler
from vmip.functions._exponential_cone import ExponentialCone
from vmip.functions._losses import Huber, LeastSquares, Logistic, Poisson
from vmip.functions._max_norm import L1Ball, MaxNorm
from vmip.functions._norms import GroupL2, L2Norm, TotalVariation
from vmip.functions._nuclear_norm import NuclearNorm
from vmip.functions._piecewise import L1, ElasticNet, Hinge, Quantile
from vmip.functions._quadratic import Linear, Quadratic, SquaredL2, Zero
from vmip.functions._second_order_cone import SecondOrderCone
from vmip.functions._semidefinite import NegativeLogDet, SemidefiniteCone
from vmip.functions._sets import Box, L2Ball, NonNegative, Simplex
from vmip.functions._sorted_l1 import SortedL1

__all__ = [
    "L1",
    "BlockSum",
    "Box",
    "Composition",
    "Custom",
    "ElasticNet",
    "Entropy",
    "ExponentialCone",
    "Function",
    "GroupL2",
    "Hinge",
    "Huber",
    "KullbackLeibler",
    "L1Ball",
    "L2Ball",
    "L2Norm",
    "LeastSquares",
    "Linear",
    "Logistic",
    "MaxNorm",
    "NegativeLogDet",
    "NonNegative",
    "NuclearNorm",
    "Poisson",
    "Quadratic",
    "Quantile",
    "Scaled",
    "SecondOrderCone",
    "SemidefiniteCone",
    "Shifted",
    "Simplex",
    "SortedL1",
    "SquaredL2",
    "Sum",
    "TotalVariation",
    "Zero",
]
_publish(globals(), __all__)

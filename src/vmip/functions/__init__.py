"""Convex functions, to serve as f or g.

``2 * h`` scales a function, ``h.shift(c)`` is x ↦ h(x − c), and `BlockSum` adds up functions of
consecutive slices. An argument that weighs or bounds the entries is one number, or one for each.
"""

from vmip._base.storage import publish as _publish
from vmip.functions._base import Function, Scaled, Shifted
from vmip.functions._blocks import BlockSum
from vmip.functions._custom import Custom
from vmip.functions._losses import Huber, LeastSquares, Logistic, Poisson
from vmip.functions._norms import GroupL2, NuclearNorm
from vmip.functions._piecewise import L1, ElasticNet, Hinge, Quantile
from vmip.functions._quadratic import Quadratic, SquaredL2, Zero
from vmip.functions._sets import Box, L2Ball, NonNegative, Simplex

__all__ = [
    "L1",
    "BlockSum",
    "Box",
    "Custom",
    "ElasticNet",
    "Function",
    "GroupL2",
    "Hinge",
    "Huber",
    "L2Ball",
    "LeastSquares",
    "Logistic",
    "NonNegative",
    "NuclearNorm",
    "Poisson",
    "Quadratic",
    "Quantile",
    "Scaled",
    "Shifted",
    "Simplex",
    "SquaredL2",
    "Zero",
]
_publish(globals(), __all__)

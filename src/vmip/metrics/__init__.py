"""Choices of the proximal term ½ ‖y − y_k‖²_T in the y-step.

For a quadratic g with Hessian Q, write M = Q + βBᵀB and T_k = B_k − M. The step is then
y ← y − B_k⁻¹ ∇_y L. ``metric="auto"`` chooses by structure and size.
"""

from vmip._base.storage import publish as _publish
from vmip.metrics._base import Metric
from vmip.metrics._bfgs import BFGS
from vmip.metrics._exact import Exact
from vmip.metrics._fixed import Fixed
from vmip.metrics._lbfgs import LBFGS
from vmip.metrics._linearized import Linearized
from vmip.metrics._scalar import Scalar

__all__ = ["BFGS", "LBFGS", "Exact", "Fixed", "Linearized", "Metric", "Scalar"]
_publish(globals(), __all__)

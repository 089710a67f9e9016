"""vmip's regression models as scikit-learn estimators. Needs the extra "sklearn"."""

from vmip._base.extras import require_extra as _require_extra

_require_extra("sklearn", "sklearn")

from vmip._base.storage import publish as _publish
from vmip.sklearn._elastic_net import ElasticNet, ElasticNetCV, Lasso, LassoCV
from vmip.sklearn._groups import GroupLasso, MultiTaskLasso
from vmip.sklearn._logistic import SparseLogisticRegression, SparseLogisticRegressionCV
from vmip.sklearn._search import PathCV
from vmip.sklearn._structured import (
    ConstrainedLasso,
    FusedLasso,
    GeneralizedLasso,
    HuberLasso,
    OverlappingGroupLasso,
    QuantileLasso,
)

__all__ = [
    "ConstrainedLasso",
    "ElasticNet",
    "ElasticNetCV",
    "FusedLasso",
    "GeneralizedLasso",
    "GroupLasso",
    "HuberLasso",
    "Lasso",
    "LassoCV",
    "MultiTaskLasso",
    "OverlappingGroupLasso",
    "PathCV",
    "QuantileLasso",
    "SparseLogisticRegression",
    "SparseLogisticRegressionCV",
]
_publish(globals(), __all__)

"""vmip's regression models as scikit-learn estimators. Needs the extra "sklearn"."""

from vmip._base.extras import require_extra as _require_extra

_require_extra("sklearn", "sklearn")

from vmip._base.storage import publish as _publish
from vmip.sklearn._elastic_net import ElasticNet, ElasticNetCV, Lasso, LassoCV
from vmip.sklearn._groups import GroupLasso
from vmip.sklearn._logistic import LogisticRegression, LogisticRegressionCV
from vmip.sklearn._multi_task import (
    MultiTaskElasticNet,
    MultiTaskElasticNetCV,
    MultiTaskLasso,
    MultiTaskLassoCV,
)
from vmip.sklearn._one_against_rest import SparseLogisticRegression, SparseLogisticRegressionCV
from vmip.sklearn._paths import enet_path, lasso_path
from vmip.sklearn._poisson import PoissonRegressor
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
    "LogisticRegression",
    "LogisticRegressionCV",
    "MultiTaskElasticNet",
    "MultiTaskElasticNetCV",
    "MultiTaskLasso",
    "MultiTaskLassoCV",
    "OverlappingGroupLasso",
    "PathCV",
    "PoissonRegressor",
    "QuantileLasso",
    "SparseLogisticRegression",
    "SparseLogisticRegressionCV",
    "enet_path",
    "lasso_path",
]
_publish(globals(), __all__)

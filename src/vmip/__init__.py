"""Minimize f(x) + g(y) subject to Ax + By = b, by ADMM with a variable metric."""

from vmip import diagnostics, functions, metrics
from vmip._models.sparse import (
    group_lasso,
    group_lasso_path,
    lasso,
    lasso_path,
    logistic,
    logistic_path,
    multi_task_lasso,
    multi_task_lasso_path,
)
from vmip._models.qp import QP, QPResult, solve_qp
from vmip._models.images import tv_denoise, tv_restore
from vmip._models.signals import SignalResult, trend_filter
from vmip._models.structured import (
    constrained_lasso,
    fused_lasso,
    generalized_lasso,
    huber_lasso,
    overlapping_group_lasso,
    quantile_lasso,
    constrained_lasso_path,
    fused_lasso_path,
    generalized_lasso_path,
    huber_lasso_path,
    overlapping_group_lasso_path,
    quantile_lasso_path,
)
from vmip._progress import Progress
from vmip._regression.results import PathResult, RegressionResult
from vmip._result import ConvergenceWarning, Result, Status
from vmip._solver import Solver, solve
from vmip._storage import publish as _publish

__version__ = "0.1.0"
__all__ = [
    "ConvergenceWarning",
    "PathResult",
    "Progress",
    "RegressionResult",
    "Result",
    "Solver",
    "Status",
    "diagnostics",
    "functions",
    "group_lasso",
    "group_lasso_path",
    "lasso",
    "lasso_path",
    "logistic",
    "logistic_path",
    "metrics",
    "multi_task_lasso",
    "multi_task_lasso_path",
    "solve",
    "constrained_lasso",
    "fused_lasso",
    "generalized_lasso",
    "huber_lasso",
    "overlapping_group_lasso",
    "quantile_lasso",
    "constrained_lasso_path",
    "fused_lasso_path",
    "generalized_lasso_path",
    "huber_lasso_path",
    "overlapping_group_lasso_path",
    "quantile_lasso_path",
    "tv_denoise",
    "tv_restore",
    "SignalResult",
    "trend_filter",
    "QP",
    "QPResult",
    "solve_qp",
]
_publish(globals(), __all__)

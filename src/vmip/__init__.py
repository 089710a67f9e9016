"""Minimize f(x) + g(y) subject to Ax + By = b, by ADMM with a variable metric."""

from vmip import diagnostics, functions, metrics
from vmip._base.include import get_include
from vmip._base.result import ConvergenceWarning, Progress, Result, Status
from vmip._base.storage import publish as _publish
from vmip._models.general import Solver, solve
from vmip._models.images import tv_denoise, tv_restore
from vmip._models.qp import QP, QPResult, solve_qp
from vmip._models.signals import SignalResult, trend_filter
from vmip._models.sparse import (
    group_lasso,
    group_lasso_path,
    lasso,
    lasso_path,
    logistic,
    logistic_path,
    multi_task_lasso,
    multi_task_lasso_path,
    multinomial,
    multinomial_path,
    poisson,
    poisson_path,
)
from vmip._models.structured import (
    constrained_lasso,
    constrained_lasso_path,
    fused_lasso,
    fused_lasso_path,
    generalized_lasso,
    generalized_lasso_path,
    huber_lasso,
    huber_lasso_path,
    overlapping_group_lasso,
    overlapping_group_lasso_path,
    quantile_lasso,
    quantile_lasso_path,
)
from vmip._models.sums import MinimizeResult, minimize
from vmip._operators.compiled import LowLevelOperator
from vmip._regression.results import PathResult, RegressionResult

__version__ = "0.1.0"
__all__ = [
    "QP",
    "ConvergenceWarning",
    "LowLevelOperator",
    "MinimizeResult",
    "PathResult",
    "Progress",
    "QPResult",
    "RegressionResult",
    "Result",
    "SignalResult",
    "Solver",
    "Status",
    "constrained_lasso",
    "constrained_lasso_path",
    "diagnostics",
    "functions",
    "fused_lasso",
    "fused_lasso_path",
    "generalized_lasso",
    "generalized_lasso_path",
    "get_include",
    "group_lasso",
    "group_lasso_path",
    "huber_lasso",
    "huber_lasso_path",
    "lasso",
    "lasso_path",
    "logistic",
    "logistic_path",
    "metrics",
    "minimize",
    "multi_task_lasso",
    "multi_task_lasso_path",
    "multinomial",
    "multinomial_path",
    "overlapping_group_lasso",
    "overlapping_group_lasso_path",
    "poisson",
    "poisson_path",
    "quantile_lasso",
    "quantile_lasso_path",
    "solve",
    "solve_qp",
    "trend_filter",
    "tv_denoise",
    "tv_restore",
]
_publish(globals(), __all__)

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
]
_publish(globals(), __all__)

"""Minimize f(x) + g(y) subject to Ax + By = b, by ADMM with a variable metric."""

from vmip import diagnostics, functions, metrics
from vmip._progress import Progress
from vmip._result import ConvergenceWarning, Result, Status
from vmip._solver import Solver, solve
from vmip._storage import publish as _publish

__version__ = "0.1.0"
__all__ = [
    "ConvergenceWarning",
    "Progress",
    "Result",
    "Solver",
    "Status",
    "diagnostics",
    "functions",
    "metrics",
    "solve",
]
_publish(globals(), __all__)

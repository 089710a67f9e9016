"""Fits in units of each column's standard deviation, with coefficients in the user's units."""

from dataclasses import replace
from typing import Any

import numpy as np

from vmip._base.result import Progress, Status
from vmip._base.types import Array, Matrix
from vmip._regression.data import as_start, explain_overflow
from vmip._regression.paths import Model
from vmip._regression.results import RegressionResult
from vmip._solver.monitor import Monitor


def inverse_deviations(variances: Array, X: Matrix = None) -> Array:
    """A constant column is left as it is."""
    if not np.isfinite(variances).all():
        raise explain_overflow(X)
    return 1 / np.sqrt(np.where(variances > 0, variances, 1))


class Standardized:
    """Stands for a model whose columns have been multiplied by `factors`."""

    def __init__(self, model: Model, factors: Array) -> None:
        self.model, self.factors = model, factors
        self.null_objective, self.shape = model.null_objective, model.shape
        self.grid_ends, self.error = model.grid_ends, model.error
        self.raw, self.work = model.raw, model.work

    def start_from(self, warm_start: Any, alpha: float) -> None:
        coef = as_start(warm_start, self.shape) / self.factors
        is_result = isinstance(warm_start, RegressionResult)
        self.model.start_from(replace(warm_start, coef=coef) if is_result else coef, alpha)

    def solve(self, alpha: float, monitor: Monitor) -> tuple[Status, float, float, int]:
        return self.model.solve(alpha, monitor.translated(self._translate))

    def _translate(self, progress: Progress) -> Progress:
        return progress if progress.x is None else replace(progress, x=progress.x * self.factors)

    def answers(self, raws: list[Any]) -> tuple[Array, Array]:
        coefs, intercepts = self.model.answers(raws)
        coefs *= self.factors
        return coefs, intercepts

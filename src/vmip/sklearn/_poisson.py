"""A drop-in replacement for scikit-learn's Poisson regression, with sparse penalties added."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from sklearn.metrics import d2_tweedie_score

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_entries
from vmip._models.sparse import poisson, poisson_path
from vmip._regression.results import PathResult
from vmip.sklearn._base import NamesItsPenalty, PenalisedRegressor, Rows, path_scores


class PoissonRegressor(PenalisedRegressor, NamesItsPenalty):
    """Minimize half the mean Poisson deviance of exp(Xw + b + offset), plus alpha · penalty(w).

    `PathCV` chooses its alpha, by the held-out deviance.

    Parameters
    ----------
    alpha, groups, group_weights, fit_intercept, penalty_weights, positive, tol, max_iter, verbose
        As for `vmip.poisson`.
    l1_ratio : float
        By default 0, which without `groups` is scikit-learn's ridge.
    warm_start : bool
        Start from the last fit.
    solver
        Accepted as in scikit-learn, and without effect.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_

    Examples
    --------
    >>> from vmip.sklearn import PoissonRegressor
    >>> model = PoissonRegressor(l1_ratio=1.0).fit([[1], [-1]], [8, 2])
    >>> model.predict([[1], [-1]]).round(3)
    array([7., 3.])
    """

    _function, _path_function = poisson, poisson_path

    def __init__(
        self,
        *,
        alpha: float = 1.0,
        l1_ratio: float = 0.0,
        groups: Any = None,
        group_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        warm_start: bool = False,
        verbose: int = 0,
        solver: str = "lbfgs",
    ) -> None:
        self._store(locals())

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fit the model, and return it."""
        return self._fit(X, y, sample_weight, offset)

    def predict(self, X: MatrixLike, offset: ArrayLike | None = None) -> Array:
        """Return the mean count, exp(Xw + b + offset)."""
        scores = self._scores(X)
        return np.exp(scores + as_entries(0.0 if offset is None else offset, "offset", len(scores)))

    def score(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """Return D², the share of a constant's deviance that the model explains."""
        return d2_tweedie_score(y, self.predict(X, offset), sample_weight=sample_weight, power=1)

    def _held_out(self, path: PathResult, X: Matrix, y: Array, rows: Rows) -> Array:
        scores = path_scores(path, X)[..., 0] + np.reshape(rows.get("offset", 0.0), (-1, 1))
        with np.errstate(over="ignore"):
            return 2 * (np.exp(scores) - y[:, None] * scores + (special.xlogy(y, y) - y)[:, None])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

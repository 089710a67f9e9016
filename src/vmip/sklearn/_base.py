"""What all the estimators share: validation, prediction and storage."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import exceptions
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from vmip._base.result import ConvergenceWarning
from vmip._base.storage import FORMAT, readable
from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_matrix, as_real, as_weights
from vmip._regression.results import PathResult, RegressionResult

ACCEPTED = {"accept_sparse": ["csc", "csr"], "dtype": np.float64}


class EstimatorWarning(ConvergenceWarning, exceptions.ConvergenceWarning):
    """A fit ended without reaching its tolerance. A filter for either library's warning works."""


CONVERGENCE_WARNING = EstimatorWarning


def as_fit_weights(sample_weight: ArrayLike | None, samples: int) -> Array | None:
    if sample_weight is None:
        return None
    weights = as_real(sample_weight, "sample_weight")
    if weights.ndim > 1:
        raise ValueError(f"sample_weight must be a vector, not of shape {weights.shape}")
    return np.full(samples, as_weights(weights, "sample_weight", samples))


class LinearModel(BaseEstimator):
    """An estimator with `coef_` and `intercept_`."""

    def _store(self, arguments: dict[str, Any]) -> None:
        """Keep a constructor's arguments as they are, as scikit-learn requires."""
        self.__dict__.update({name: value for name, value in arguments.items() if name != "self"})

    def _validated(self, X: MatrixLike, y: Any = "no_validation", **options: Any) -> Any:
        if sparse.issparse(X) and X.ndim == 2:
            X = as_matrix(X, "X", finite=False)  # before anything follows its indices
        return validate_data(self, X, y, **ACCEPTED, **options)

    def _scores(self, X: MatrixLike) -> Array:
        check_is_fitted(self, "coef_")
        return self._validated(X, reset=False) @ self.coef_.T + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **super().__getstate__()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(readable(state))


class LinearRegressor(RegressorMixin, LinearModel):
    def predict(self, X: MatrixLike) -> Array:
        """Return Xw + intercept."""
        return self._scores(X)

    @property
    def sparse_coef_(self) -> Matrix:
        """The coefficients as a sparse matrix."""
        return sparse.csr_matrix(self.coef_)


class Penalised(LinearModel):
    """An estimator that stands for a function of vmip, and for the path of that function."""

    _function: ClassVar[Callable[..., RegressionResult]]
    _path_function: ClassVar[Callable[..., PathResult]]
    #: Parameters that the function does not take.
    _unused: ClassVar[tuple[str, ...]] = ()

    def _options(self) -> dict[str, Any]:
        skipped = ("alpha", "warm_start", *self._unused)
        return {name: v for name, v in self.get_params(deep=False).items() if name not in skipped}

    def _fit_one(self, X: Matrix, y: Array, weights: Array | None, start: Array | None) -> Any:
        options = self._options() | {"sample_weight": weights, "warm_start": start}
        return type(self)._function(X, y, alpha=self.alpha, **options)

    def _path(self, X: Matrix, y: Array, weights: Array | None, **grid: Any) -> PathResult:
        return type(self)._path_function(X, y, sample_weight=weights, **grid, **self._options())

    def _starts(self, count: int, shape: tuple[int, ...]) -> Any:
        """Return the last coefficients as so many starts, if they are wanted and still fit."""
        coef = getattr(self, "coef_", None) if self.warm_start else None
        if coef is None or np.size(coef) != count * np.prod(shape):
            return [None] * count
        return np.reshape(coef, (count, *shape))

    def _largest_alpha(self, X: Matrix, y: Array, weights: Array | None) -> float:
        return float(self._path(X, y, weights, n_alphas=1).alphas[0])


class PenalisedRegressor(LinearRegressor, Penalised):
    def fit(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model, and return it."""
        X, targets = self._training_data(X, y)
        start = self._starts(1, (*targets.shape[1:], X.shape[1]))[0]
        fit = self._fit_one(X, targets, as_fit_weights(sample_weight, len(targets)), start)
        if fit.status == "infeasible":
            raise ValueError("no coefficients satisfy the constraints")
        self.coef_, self.intercept_ = fit.coef, fit.intercept
        self.dual_gap_, self.n_iter_ = fit.gap, max(fit.iterations, 1)
        return self

    def _training_data(self, X: MatrixLike, y: ArrayLike) -> tuple[Matrix, Array]:
        return self._validated(X, y, y_numeric=True)

    def _errors(self, residuals: Array) -> Array:
        """Return the loss by which cross-validation judges each residual."""
        return residuals**2

    def _held_out(self, train: tuple[Any, ...], X: Matrix, y: Array, alphas: Array) -> Array:
        """Return the loss of each held-out sample, at each alpha."""
        path = self._path(*train, alphas=alphas)
        fits = X @ path.coefs.reshape(-1, X.shape[1]).T + path.intercepts.ravel()
        residuals = y.reshape(len(y), 1, -1) - fits.reshape(len(y), len(alphas), -1)
        return self._errors(residuals).mean(axis=2)

"""What all the estimators share: validation, prediction and storage."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import exceptions
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data

from vmip._base.result import ConvergenceWarning
from vmip._base.sparse import from_sparse_frame
from vmip._base.storage import FORMAT, readable
from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_entries, as_matrix, as_real, as_weights
from vmip._regression.names import Names, by_position
from vmip._regression.prediction import linear_scores
from vmip._regression.results import PathResult, RegressionResult

ACCEPTED = {"accept_sparse": ["csc", "csr"], "dtype": [np.float64, np.float32]}
# scikit-learn's parameters that tune its own solvers. They are accepted, and change nothing.
UNUSED = (
    "precompute",
    "copy_X",
    "random_state",
    "selection",
    "solver",
    "dual",
    "intercept_scaling",
    "n_jobs",
)

#: What a fit takes for each sample besides y: weights, and perhaps an offset. Each may be None.
Rows = dict[str, Any]


class EstimatorWarning(ConvergenceWarning, exceptions.ConvergenceWarning):
    """A fit ended without reaching its tolerance. A filter for either library's warning works."""


CONVERGENCE_WARNING = EstimatorWarning


def as_sample_rows(
    samples: int, sample_weight: ArrayLike | None, offset: ArrayLike | None = None
) -> Rows:
    rows: Rows = {"sample_weight": None}
    if sample_weight is not None:
        weights = as_real(sample_weight, "sample_weight")
        if weights.ndim > 1:
            raise ValueError(f"sample_weight must be a vector, not of shape {weights.shape}")
        rows["sample_weight"] = np.full(samples, as_weights(weights, "sample_weight", samples))
    if offset is not None:
        rows["offset"] = np.full(samples, as_entries(offset, "offset", samples))
    return rows


def path_scores(path: PathResult, X: Matrix) -> Array:
    """Return Xw + intercept by sample, alpha, and task or class."""
    scores = linear_scores(X, path.coefs.reshape(-1, X.shape[1]), path.intercepts.ravel())
    return scores.reshape(X.shape[0], len(path), -1)


class NamesItsPenalty:
    """`SelectFromModel` cuts at the mean coefficient, unless the name or `penalty` says "l1"."""

    def _is_sparse(self) -> bool:
        raise NotImplementedError

    @property
    def penalty(self) -> str:
        """The string "l1" if the penalty sets coefficients to zero, and "l2" if it does not."""
        return "l1" if self._is_sparse() else "l2"


class LinearModel(BaseEstimator):
    """An estimator with `coef_` and `intercept_`."""

    def _store(self, arguments: dict[str, Any]) -> None:
        """Keep a constructor's arguments as they are, as scikit-learn requires."""
        self.__dict__.update({name: value for name, value in arguments.items() if name != "self"})

    def _validated(self, X: MatrixLike, y: Any = "no_validation", **options: Any) -> Any:
        if sparse.issparse(X) and X.ndim == 2:
            X = as_matrix(X, "X", finite=False, single=True)  # before anything follows its indices
        elif (compressed := from_sparse_frame(X)) is not X:
            validate_data(self, X, y, skip_check_array=True, reset=options.pop("reset", True))
            if isinstance(y, str):
                return check_array(compressed, **ACCEPTED)
            return check_X_y(compressed, y, **ACCEPTED, **options)
        return validate_data(self, X, y, **ACCEPTED, **options)

    def _names(self) -> Names:
        return tuple(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None

    def _scores(self, X: MatrixLike) -> Array:
        check_is_fitted(self, "coef_")
        coef = self.coef_.toarray() if sparse.issparse(self.coef_) else self.coef_
        return linear_scores(self._validated(X, reset=False), coef, self.intercept_)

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

    def _options(self) -> dict[str, Any]:
        skipped = ("alpha", "warm_start", *UNUSED)
        options = {
            name: v for name, v in self.get_params(deep=False).items() if name not in skipped
        }
        if "verbose" in options:
            options["verbose"] = bool(options["verbose"])
        return by_position(options, self._names())

    def _is_sparse(self) -> bool:
        return getattr(self, "l1_ratio", None) != 0 or getattr(self, "groups", None) is not None

    def _fit_one(self, X: Matrix, y: Array, rows: Rows, start: Array | None) -> Any:
        options = self._options() | rows
        return type(self)._function(X, y, alpha=self.alpha, warm_start=start, **options)

    def _path(self, X: Matrix, y: Array, rows: Rows, **grid: Any) -> PathResult:
        return type(self)._path_function(X, y, **rows, **grid, **self._options())

    def _starts(self, count: int, shape: tuple[int, ...]) -> Any:
        """Return the last coefficients as so many starts, if they are wanted and still fit."""
        coef = getattr(self, "coef_", None) if self.warm_start else None
        if coef is None or np.size(coef) != count * np.prod(shape):
            return [None] * count
        return np.reshape(coef, (count, *shape))


class PenalisedRegressor(LinearRegressor, Penalised):
    def fit(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model, and return it."""
        return self._fit(X, y, sample_weight)

    def _fit(self, X: MatrixLike, y: ArrayLike, *for_each_sample: ArrayLike | None) -> Self:
        X, targets = self._training_data(X, y)
        start = self._starts(1, (*targets.shape[1:], X.shape[1]))[0]
        fit = self._fit_one(X, targets, as_sample_rows(len(targets), *for_each_sample), start)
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

    def _held_out(self, path: PathResult, X: Matrix, y: Array, rows: Rows) -> Array:
        """Return the loss of each held-out sample, at each alpha."""
        return self._errors(y.reshape(len(y), 1, -1) - path_scores(path, X)).mean(axis=2)

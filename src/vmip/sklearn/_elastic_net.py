"""Drop-in replacements for scikit-learn's lasso and elastic net."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.utils import get_tags

from vmip._base.types import MatrixLike
from vmip._models.sparse import lasso, lasso_path
from vmip._regression.paths import Grid
from vmip.sklearn import _paths
from vmip.sklearn._base import LinearRegressor, PenalisedRegressor, as_sample_rows
from vmip.sklearn._search import Samples, Search


class ElasticNet(PenalisedRegressor):
    """Minimize ½ mean((y − Xw − b)²) + alpha · (l1_ratio · ‖w‖₁ + (1 − l1_ratio) · ‖w‖²/2).

    Parameters
    ----------
    alpha, l1_ratio, fit_intercept, penalty_weights, positive, tol, max_iter
        As for `vmip.lasso`.
    warm_start : bool
        Start from the last fit.
    precompute, copy_X, random_state, selection
        Accepted as in scikit-learn, and without effect. X is never changed.

    Attributes
    ----------
    coef_, sparse_coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn. Each column of a two-dimensional y is fitted on its own.

    Examples
    --------
    >>> from vmip.sklearn import ElasticNet
    >>> ElasticNet(alpha=2.0).fit([[1], [-1]], [14, 6]).coef_
    array([1.5])
    """

    _function, _path_function = lasso, lasso_path
    path = staticmethod(_paths.enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int = 100_000,
        warm_start: bool = False,
        precompute: Any = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._store(locals())

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        check_input: bool = True,
    ) -> Self:
        """Fit the model, and return it. The input is checked whatever `check_input` says."""
        X, targets = self._validated(X, y, y_numeric=True, multi_output=True)
        targets = targets.toarray() if sparse.issparse(targets) else targets
        columns = targets.reshape(len(targets), -1).T
        rows, starts = (
            as_sample_rows(len(targets), sample_weight),
            self._starts(len(columns), X.shape[1:]),
        )
        fits = [
            self._fit_one(X, column, rows, w) for column, w in zip(columns, starts, strict=True)
        ]
        intercepts = np.array([fit.intercept for fit in fits])
        self.intercept_ = intercepts if targets.ndim == 2 and self.fit_intercept else intercepts[0]
        coefs, gaps = np.array([fit.coef for fit in fits]), np.array([fit.gap for fit in fits])
        counts = [max(fit.iterations, 1) for fit in fits]
        which = 0 if len(fits) == 1 else slice(None)
        self.coef_, self.dual_gap_, self.n_iter_ = coefs[which], gaps[which], counts[which]
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class Lasso(ElasticNet):
    """Minimize ½ mean((y − Xw − b)²) + alpha · ‖w‖₁.

    The parameters and attributes are those of `ElasticNet`, without `l1_ratio`.

    Examples
    --------
    >>> from vmip.sklearn import Lasso
    >>> model = Lasso(alpha=1.0).fit([[1], [-1]], [14, 6])
    >>> model.coef_, model.predict([[2]])
    (array([3.]), array([16.]))
    """

    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int = 100_000,
        warm_start: bool = False,
        precompute: Any = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._store(locals())


class ElasticNetSearch(LinearRegressor, Search):
    _kind: ClassVar[type[PenalisedRegressor]] = ElasticNet

    def _grid(self) -> Grid:
        counted = getattr(self, "n_alphas", None) is not None and np.ndim(self.alphas) == 0
        return Grid(self.n_alphas if counted else self.alphas, 100, self.eps)

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: Any = None,
        groups: Any = None,
        **metadata: Any,
    ) -> Self:
        """Fit the model, and return it. `groups` and routed metadata go to the splitter."""
        multiple = not get_tags(self).target_tags.single_output
        X, targets = self._validated(X, y, y_numeric=True, multi_output=multiple)
        data = Samples(X, targets, as_sample_rows(len(targets), sample_weight))
        models = self._variants(self._kind, self.l1_ratio)
        model, losses = self._search(models, data, self._splits(data, groups, metadata))
        self.l1_ratio_, self.mse_path_ = model.l1_ratio, np.squeeze(losses)
        return self


class ElasticNetCV(ElasticNetSearch):
    """`ElasticNet`, with alpha and l1_ratio chosen by cross-validation.

    Parameters
    ----------
    l1_ratio : float or sequence of float
    alphas, eps, cv, one_standard_error, n_jobs, verbose
        As for `PathCV`.
    n_alphas : int, optional
        Older scikit-learn's name for the grid's length.
    fit_intercept, penalty_weights, positive, tol, max_iter
        As for `ElasticNet`.
    precompute, copy_X, random_state, selection
        Without effect.

    Attributes
    ----------
    alpha_, l1_ratio_, alphas_, mse_path_, coef_, intercept_, dual_gap_, n_iter_
        As in scikit-learn.
    coef_path_ : sparse array
        As for `PathCV`, at `l1_ratio_`.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from vmip.sklearn import ElasticNetCV
    >>> ElasticNetCV(l1_ratio=[0.5, 1.0]).fit(*load_diabetes(return_X_y=True)).l1_ratio_
    1.0
    """

    path = staticmethod(_paths.enet_path)

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike = 0.5,
        alphas: ArrayLike | None = 100,
        n_alphas: int | None = None,
        eps: float = 1e-3,
        cv: Any = None,
        one_standard_error: bool = False,
        n_jobs: int | None = None,
        verbose: bool = False,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int = 100_000,
        precompute: Any = "auto",
        copy_X: bool = True,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._store(locals())


class LassoCV(ElasticNetSearch):
    """`Lasso`, with alpha chosen by cross-validation.

    The parameters and attributes are those of `ElasticNetCV`, without `l1_ratio`.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from vmip.sklearn import LassoCV
    >>> round(LassoCV(one_standard_error=True).fit(*load_diabetes(return_X_y=True)).alpha_, 1)
    0.2
    """

    l1_ratio = 1.0
    path = staticmethod(_paths.lasso_path)

    def __init__(
        self,
        *,
        alphas: ArrayLike | None = 100,
        n_alphas: int | None = None,
        eps: float = 1e-3,
        cv: Any = None,
        one_standard_error: bool = False,
        n_jobs: int | None = None,
        verbose: bool = False,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int = 100_000,
        precompute: Any = "auto",
        copy_X: bool = True,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._store(locals())

"""Drop-in replacements for scikit-learn's multi-task estimators."""

from typing import Any

from numpy.typing import ArrayLike

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._models.sparse import multi_task_lasso, multi_task_lasso_path
from vmip.sklearn import _paths
from vmip.sklearn._base import LinearModel, NamesItsPenalty, PenalisedRegressor
from vmip.sklearn._elastic_net import ElasticNetSearch


class _SeveralTasks(NamesItsPenalty, LinearModel):
    def _is_sparse(self) -> bool:
        return getattr(self, "l1_ratio_", self.l1_ratio) != 0

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags


class MultiTaskElasticNet(PenalisedRegressor, _SeveralTasks):
    """Fit several responses with the same features, by the objective of `vmip.multi_task_lasso`.

    Parameters
    ----------
    alpha, l1_ratio, fit_intercept, penalty_weights, positive, tol, max_iter
        As for `vmip.multi_task_lasso`.
    warm_start : bool
        Start from the last fit.
    copy_X, random_state, selection
        Accepted as in scikit-learn, and without effect.

    Attributes
    ----------
    coef_ : ndarray of shape (n_tasks, n_features)
    intercept_, dual_gap_, n_iter_

    Examples
    --------
    >>> from vmip.sklearn import MultiTaskElasticNet
    >>> MultiTaskElasticNet(alpha=2.0).fit([[1], [-1]], [[3, 4], [-3, -4]]).coef_.ravel()
    array([1.2, 1.6])
    """

    _function, _path_function = multi_task_lasso, multi_task_lasso_path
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
        copy_X: bool = True,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._store(locals())

    def _training_data(self, X: MatrixLike, y: ArrayLike) -> tuple[Matrix, Array]:
        return self._validated(X, y, y_numeric=True, multi_output=True)


class MultiTaskLasso(MultiTaskElasticNet):
    """Minimize ½ mean(‖yᵢ − Wxᵢ − b‖²) + alpha · Σ ‖W[:, j]‖₂.

    The parameters and attributes are those of `MultiTaskElasticNet`, without `l1_ratio`.

    Examples
    --------
    >>> from vmip.sklearn import MultiTaskLasso
    >>> MultiTaskLasso(alpha=2.5).fit([[1], [-1]], [[3, 4], [-3, -4]]).coef_.ravel()
    array([1.5, 2. ])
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
        copy_X: bool = True,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._store(locals())


class MultiTaskElasticNetCV(ElasticNetSearch, _SeveralTasks):
    """`MultiTaskElasticNet`, with alpha and l1_ratio chosen by cross-validation.

    The parameters and attributes are those of `ElasticNetCV`, with a row of `coef_` for each task.

    Examples
    --------
    >>> from sklearn.datasets import load_linnerud
    >>> from vmip.sklearn import MultiTaskElasticNetCV
    >>> MultiTaskElasticNetCV(alphas=10).fit(*load_linnerud(return_X_y=True)).mse_path_.shape
    (10, 5)
    """

    _kind = MultiTaskElasticNet
    path = staticmethod(_paths.enet_path)

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike = 0.5,
        alphas: ArrayLike | None = 100,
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
        copy_X: bool = True,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._store(locals())


class MultiTaskLassoCV(MultiTaskElasticNetCV):
    """`MultiTaskLasso`, with alpha chosen by cross-validation.

    The parameters and attributes are those of `MultiTaskElasticNetCV`, without `l1_ratio`.

    Examples
    --------
    >>> from sklearn.datasets import load_linnerud
    >>> from vmip.sklearn import MultiTaskLassoCV
    >>> MultiTaskLassoCV(alphas=10).fit(*load_linnerud(return_X_y=True)).coef_.shape
    (3, 3)
    """

    l1_ratio = 1.0
    path = staticmethod(_paths.lasso_path)

    def __init__(
        self,
        *,
        alphas: ArrayLike | None = 100,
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
        copy_X: bool = True,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self._store(locals())

"""Estimators whose coefficients leave in groups."""

from typing import Any

from numpy.typing import ArrayLike

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._models.sparse import (
    group_lasso,
    group_lasso_path,
    multi_task_lasso,
    multi_task_lasso_path,
)
from vmip.sklearn._base import PenalisedRegressor
from vmip.sklearn._elastic_net import DESCENT


class GroupLasso(PenalisedRegressor):
    """Minimize ½ mean((y − Xw − b)²) + alpha · (l1_ratio · ‖w‖₁ + (1 − l1_ratio) · Σ u_g ‖w_g‖₂).

    Parameters
    ----------
    groups, alpha, l1_ratio, group_weights, fit_intercept, penalty_weights, positive, tol, max_iter
        As for `vmip.group_lasso`.
    warm_start : bool
        Start from the last fit.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_

    Examples
    --------
    >>> from vmip.sklearn import GroupLasso
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> GroupLasso(groups=2, alpha=2.5).fit(X, [7, -1, 1, -7]).coef_
    array([1.5, 2. ])
    """

    _function, _path_function = group_lasso, group_lasso_path

    def __init__(
        self,
        groups: Any = 1,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.0,
        group_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int = 100_000,
        warm_start: bool = False,
    ) -> None:
        self._store(locals())


class MultiTaskLasso(PenalisedRegressor):
    """Minimize ½ mean(‖yᵢ − Wxᵢ − b‖²) + alpha · Σ ‖W[:, j]‖₂.

    Parameters
    ----------
    alpha, fit_intercept, penalty_weights, positive, tol, max_iter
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
    >>> from vmip.sklearn import MultiTaskLasso
    >>> MultiTaskLasso(alpha=2.5).fit([[1], [-1]], [[3, 4], [-3, -4]]).coef_.ravel()
    array([1.5, 2. ])
    """

    _function, _path_function, _unused = multi_task_lasso, multi_task_lasso_path, DESCENT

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

    def _training_data(self, X: MatrixLike, y: ArrayLike) -> tuple[Matrix, Array]:
        return self._validated(X, y, y_numeric=True, multi_output=True)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags

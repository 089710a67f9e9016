"""Estimators whose coefficients leave in groups."""

from typing import Any

from numpy.typing import ArrayLike

from vmip._models.sparse import group_lasso, group_lasso_path
from vmip.sklearn._base import PenalisedRegressor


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

"""Estimators for the structured penalties and the robust losses."""

from typing import Any

from numpy.typing import ArrayLike

from vmip._base.types import Array, MatrixLike
from vmip._models import structured
from vmip._regression.structured.losses import RobustLoss
from vmip.sklearn._base import PenalisedRegressor


class GeneralizedLasso(PenalisedRegressor):
    """Minimize ½ mean((y − Xw − b)²) + alpha · ‖Dw‖₁, where D is the identity by default.

    Parameters
    ----------
    D, alpha, penalty_weights
        As for `vmip.generalized_lasso`.
    fit_intercept, tol, max_iter, warm_start
        As for `Lasso`.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_

    Examples
    --------
    >>> from vmip.sklearn import GeneralizedLasso
    >>> model = GeneralizedLasso([[1, -1]], alpha=9.0)
    >>> model.fit([[1, 0], [0, 1], [-1, -1]], [3, 1, -4]).coef_.round(3)
    array([2., 2.])
    """

    _function, _path_function = structured.generalized_lasso, structured.generalized_lasso_path

    def __init__(
        self,
        D: MatrixLike | None = None,
        alpha: float = 0.01,
        *,
        penalty_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        warm_start: bool = False,
    ) -> None:
        self._store(locals())


class FusedLasso(PenalisedRegressor):
    """Minimize ½ mean((y − Xw − b)²) + alpha · ((1 − l1_ratio) Σ |wᵢ − wⱼ| + l1_ratio ‖w‖₁).

    Parameters
    ----------
    alpha, edges, l1_ratio, edge_weights
        As for `vmip.fused_lasso`.
    fit_intercept, tol, max_iter, warm_start
        As for `Lasso`.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_

    Examples
    --------
    >>> from vmip.sklearn import FusedLasso
    >>> model = FusedLasso(alpha=9.0)
    >>> model.fit([[1, 0], [0, 1], [-1, -1]], [3, 1, -4]).coef_.round(3)
    array([2., 2.])
    """

    _function, _path_function = structured.fused_lasso, structured.fused_lasso_path

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        edges: ArrayLike | None = None,
        l1_ratio: float = 0.0,
        edge_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        warm_start: bool = False,
    ) -> None:
        self._store(locals())


class ConstrainedLasso(PenalisedRegressor):
    """Minimize ½ mean((y − Xw − b)²) + alpha · ‖w‖₁, subject to linear constraints on w.

    Parameters
    ----------
    alpha, constraint, A_eq, b_eq, A_ub, b_ub, bounds, penalty_weights
        As for `vmip.constrained_lasso`.
    fit_intercept, tol, max_iter, warm_start
        As for `Lasso`.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_

    Examples
    --------
    >>> from vmip.sklearn import ConstrainedLasso
    >>> model = ConstrainedLasso(constraint="simplex")
    >>> model.fit([[1, 0], [0, 1], [-1, -1]], [3, 1, -4]).coef_.round(3)
    array([1., 0.])
    """

    _function, _path_function = structured.constrained_lasso, structured.constrained_lasso_path

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        constraint: str | None = None,
        A_eq: MatrixLike | None = None,
        b_eq: ArrayLike | None = None,
        A_ub: MatrixLike | None = None,
        b_ub: ArrayLike | None = None,
        bounds: Any = None,
        penalty_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        warm_start: bool = False,
    ) -> None:
        self._store(locals())


class OverlappingGroupLasso(PenalisedRegressor):
    """Minimize ½ mean((y − Xw − b)²) + alpha · Σ u_g ‖w_g‖₂, for groups that may overlap.

    Parameters
    ----------
    groups, alpha, group_weights
        As for `vmip.overlapping_group_lasso`.
    fit_intercept, tol, max_iter, warm_start
        As for `Lasso`.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_

    Examples
    --------
    >>> from vmip.sklearn import OverlappingGroupLasso
    >>> model = OverlappingGroupLasso([[0, 1], [1]], alpha=9.0)
    >>> model.fit([[1, 0], [0, 1], [-1, -1]], [3, 1, -4]).coef_.round(3)
    array([0., 0.])
    """

    _function = structured.overlapping_group_lasso
    _path_function = structured.overlapping_group_lasso_path

    def __init__(
        self,
        groups: Any = 1,
        alpha: float = 0.01,
        *,
        group_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        warm_start: bool = False,
    ) -> None:
        self._store(locals())


class QuantileLasso(PenalisedRegressor):
    """Minimize the mean quantile loss of y − Xw − b, plus alpha · ‖w‖₁.

    Parameters
    ----------
    alpha, quantile, penalty_weights
        As for `vmip.quantile_lasso`.
    fit_intercept, tol, max_iter, warm_start
        As for `Lasso`.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_

    Examples
    --------
    >>> from vmip.sklearn import QuantileLasso
    >>> model = QuantileLasso()
    >>> model.fit([[1, 0], [0, 1], [-1, -1]], [3, 1, -4]).coef_.round(3)
    array([3., 1.])
    """

    _function, _path_function = structured.quantile_lasso, structured.quantile_lasso_path

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        quantile: float = 0.5,
        penalty_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        warm_start: bool = False,
    ) -> None:
        self._store(locals())

    def _errors(self, residuals: Array) -> Array:
        return RobustLoss.quantile(self.quantile).terms(residuals)[0]


class HuberLasso(PenalisedRegressor):
    """Minimize the mean Huber loss of y − Xw − b, plus alpha · ‖w‖₁.

    Parameters
    ----------
    alpha, delta, penalty_weights
        As for `vmip.huber_lasso`.
    fit_intercept, tol, max_iter, warm_start
        As for `Lasso`.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_

    Examples
    --------
    >>> from vmip.sklearn import HuberLasso
    >>> model = HuberLasso()
    >>> model.fit([[1, 0], [0, 1], [-1, -1]], [3, 1, -4]).coef_.round(3)
    array([2.99, 0.99])
    """

    _function, _path_function = structured.huber_lasso, structured.huber_lasso_path

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        delta: float = 1.35,
        penalty_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        warm_start: bool = False,
    ) -> None:
        self._store(locals())

    def _errors(self, residuals: Array) -> Array:
        return RobustLoss.huber(self.delta).terms(residuals)[0]

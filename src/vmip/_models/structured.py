"""Regression with penalties and constraints that tie coefficients together, and robust losses."""

from typing import Any

from numpy.typing import ArrayLike

from vmip._base.result import Callback
from vmip._base.signatures import entry_point
from vmip._base.types import MatrixLike
from vmip._regression.fitting import fit_structured
from vmip._regression.results import PathResult, RegressionResult
from vmip._regression.structured import structures
from vmip._regression.structured.losses import RobustLoss
from vmip.metrics import Metric


@entry_point
def generalized_lasso(
    X: MatrixLike,
    y: ArrayLike,
    D: MatrixLike,
    alpha: float,
    *,
    penalty_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    warm_start: RegressionResult | ArrayLike | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> RegressionResult:
    """Fit the generalized lasso.

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · Σ vᵢ |(Dw)ᵢ|.

    Parameters
    ----------
    X, y, alpha
        As for `lasso`, but a dense X may be copied.
    D : array, sparse matrix or LinearOperator
        Of any rank. Where a row picks one coefficient or subtracts two, its zero is exact.
    penalty_weights : array_like, optional
        v, one for each row of D; by default ones.
    fit_intercept, sample_weight, tol, max_iter, time_limit, warm_start, verbose, history
        As for `lasso`.
    callback, finish, metric
        As for `solve`.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.generalized_lasso(X, y, [[1, -1]], alpha=0.5).coef.round(4)
    array([2.5, 1. ])
    """
    return fit_structured(structures.generalized, locals())


@entry_point
def generalized_lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    D: MatrixLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    penalty_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `generalized_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.generalized_lasso_path(X, y, [[1, -1]], alphas=[2.0, 0.5]).coefs.round(4)
    array([[1.75, 1.75],
           [2.5 , 1.  ]])
    """
    return fit_structured(structures.generalized, locals())


@entry_point
def fused_lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    edges: ArrayLike | None = None,
    l1_ratio: float = 0.0,
    edge_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    warm_start: RegressionResult | ArrayLike | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> RegressionResult:
    """Fit the fused lasso, on a chain or on a graph's edges (i, j).

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · ((1 − l1_ratio) Σ vᵢⱼ |wᵢ − wⱼ| + l1_ratio ‖w‖₁).

    Parameters
    ----------
    X, y, alpha, ...
        As for `generalized_lasso`.
    edges : array_like of shape (n_edges, 2), optional
        By default each feature is joined to the next.
    l1_ratio : float
        In [0, 1].
    edge_weights : array_like, optional
        v, by default ones.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.fused_lasso(X, y, alpha=2.0).coef.round(4)
    array([1.75, 1.75])
    """
    return fit_structured(structures.fused, locals())


@entry_point
def fused_lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    edges: ArrayLike | None = None,
    l1_ratio: float = 0.0,
    edge_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `fused_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.fused_lasso_path(X, y, alphas=[2.0, 0.25]).coefs.round(4)
    array([[1.75, 1.75],
           [2.75, 0.75]])
    """
    return fit_structured(structures.fused, locals())


@entry_point
def constrained_lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    constraint: str | None = None,
    A_eq: MatrixLike | None = None,
    b_eq: ArrayLike | None = None,
    A_ub: MatrixLike | None = None,
    b_ub: ArrayLike | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    penalty_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    warm_start: RegressionResult | ArrayLike | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> RegressionResult:
    """Fit the lasso subject to A_eq w = b_eq, A_ub w ≤ b_ub and bounds.

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · Σ vⱼ |wⱼ|.

    Parameters
    ----------
    X, y, alpha, ...
        As for `generalized_lasso`.
    constraint : {"sum_zero", "simplex", "increasing", "decreasing"}, optional
        A common constraint by name, besides any others.
    A_eq, A_ub : matrix, optional
    b_eq, b_ub : float or array_like, optional
        By default zero. If no w is feasible, the status is "infeasible" and `coef` is NaN.
    bounds : (lower, upper), optional
        Each a number, one for each feature, or None. They hold exactly.
    penalty_weights : array_like, optional
        v, by default ones.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.constrained_lasso(X, y, alpha=0.25, constraint="sum_zero").coef.round(4)
    array([ 1., -1.])
    """
    return fit_structured(structures.constrained, locals())


@entry_point
def constrained_lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    constraint: str | None = None,
    A_eq: MatrixLike | None = None,
    b_eq: ArrayLike | None = None,
    A_ub: MatrixLike | None = None,
    b_ub: ArrayLike | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    penalty_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `constrained_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.constrained_lasso_path(X, y, bounds=(0, 2.5), alphas=[1.0, 0.25]).coefs.round(4)
    array([[2.  , 0.  ],
           [2.5 , 0.25]])
    """
    return fit_structured(structures.constrained, locals())


@entry_point
def overlapping_group_lasso(
    X: MatrixLike,
    y: ArrayLike,
    groups: Any,
    alpha: float,
    *,
    group_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    warm_start: RegressionResult | ArrayLike | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> RegressionResult:
    """Fit a group lasso whose groups may overlap. A feature is zero if any group of its is.

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · Σ u_g ‖w_g‖₂.

    Parameters
    ----------
    X, y, alpha, ...
        As for `generalized_lasso`.
    groups : list of lists
        Of feature indices. A feature in no group is unpenalised.
    group_weights : array_like, optional
        u, by default ones.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.overlapping_group_lasso(X, y, [[0, 1], [1]], alpha=1.0).coef.round(4)
    array([2., 0.])
    """
    return fit_structured(structures.overlapping, locals())


@entry_point
def overlapping_group_lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    groups: Any,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    group_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `overlapping_group_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.overlapping_group_lasso_path(X, y, [[0, 1], [1]], alphas=[2.0, 1.0]).coefs.round(2)
    array([[1., 0.],
           [2., 0.]])
    """
    return fit_structured(structures.overlapping, locals())


@entry_point
def quantile_lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    quantile: float = 0.5,
    penalty_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    warm_start: RegressionResult | ArrayLike | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> RegressionResult:
    """Fit L1-penalised quantile regression, with r = y − Xw − intercept.

    The objective is::

        mean(max(quantile · r, (quantile − 1) · r)) + alpha · Σ vⱼ |wⱼ|.

    Parameters
    ----------
    X, y, alpha, ...
        As for `generalized_lasso`.
    quantile : float
        In (0, 1).
    penalty_weights : array_like, optional
        v, by default ones.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> X, y = [[0], [1], [2], [3], [4]], [0, 1, 2, 3, 100]
    >>> vmip.quantile_lasso(X, y, alpha=0.01).coef.round(3)
    array([1.])
    """
    return fit_structured(structures.generalized, locals(), RobustLoss.quantile(quantile))


@entry_point
def quantile_lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    quantile: float = 0.5,
    penalty_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `quantile_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[0], [1], [2], [3], [4]], [0, 1, 2, 3, 100]
    >>> vmip.quantile_lasso_path(X, y, alphas=[1.0, 0.01]).coefs.round(3)
    array([[0.],
           [1.]])
    """
    return fit_structured(structures.generalized, locals(), RobustLoss.quantile(quantile))


@entry_point
def huber_lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    delta: float = 1.35,
    penalty_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    warm_start: RegressionResult | ArrayLike | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> RegressionResult:
    """Fit L1-penalised Huber regression, where ρ(r) is r²/2 up to |r| = delta, and then linear.

    The objective is::

        mean(ρ(y − Xw − intercept)) + alpha · Σ vⱼ |wⱼ|.

    Parameters
    ----------
    X, y, alpha, ...
        As for `generalized_lasso`.
    delta : float
        Positive, and in the units of y.
    penalty_weights : array_like, optional
        v, by default ones.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> X, y = [[0], [1], [2], [3], [4]], [0, 1, 2, 3, 100]
    >>> vmip.huber_lasso(X, y, alpha=0.0, delta=0.1).coef.round(2)
    array([1.05])
    """
    return fit_structured(structures.generalized, locals(), RobustLoss.huber(delta))


@entry_point
def huber_lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    delta: float = 1.35,
    penalty_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `huber_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[0], [1], [2], [3], [4]], [0, 1, 2, 3, 100]
    >>> vmip.huber_lasso_path(X, y, delta=0.1, alphas=[1.0, 0.0]).coefs.round(2)
    array([[0.  ],
           [1.05]])
    """
    return fit_structured(structures.generalized, locals(), RobustLoss.huber(delta))

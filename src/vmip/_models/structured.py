"""Regression with penalties and constraints that tie coefficients together, and robust losses."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from vmip._base.result import Callback
from vmip._base.types import Matrix, MatrixLike
from vmip._base.validate import as_flag, as_number, as_positive, as_vector
from vmip._operators.cluster.chunks import Chunks, as_chunked, is_chunked
from vmip._operators.cluster.moments import is_tall
from vmip._regression.data import as_samples
from vmip._regression.paths import Grid, Model, checked_alpha, run
from vmip._regression.remote import Condensed
from vmip._regression.results import PathResult, RegressionResult
from vmip._regression.structured import structures
from vmip._regression.structured.losses import RobustLoss, local_fit, remote_fit
from vmip._regression.structured.model import Structure, StructuredModel
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip.metrics import Metric


def _fit(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float | Grid,
    structure: Callable[[int], Structure],
    loss: RobustLoss | None = None,
    /,
    *,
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
) -> Any:
    monitor = Monitor(Options.among(locals()))
    alpha = checked_alpha(alpha, history, warm_start)
    centred, chunked = as_flag(fit_intercept, "fit_intercept"), is_chunked(X)
    X = as_chunked(X) if chunked else as_samples(X)
    make = partial(StructuredModel, structure=structure(X.shape[1]), options=monitor.options)

    def in_memory(X: Matrix, y: Any, centred: bool = False, sample_weight: Any = None) -> Model:
        return make(local_fit(X, as_vector(y, "y", X.shape[0]), loss, sample_weight, centred))

    if not chunked:
        return run(in_memory(X, y, centred, sample_weight), alpha, monitor, warm_start)
    if loss is not None:
        raise TypeError("quantile and Huber regression need X in memory; use X.compute()")
    chunks = Chunks(X, y, sample_weight)
    if is_tall(chunks):
        return run(Condensed(chunks, centred, in_memory), alpha, monitor, warm_start)
    return run(make(remote_fit(chunks, centred)), alpha, monitor, warm_start)


def _path(
    model: Callable[..., Any],
    *arguments: Any,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    **options: Any,
) -> PathResult:
    return model(*arguments, Grid(alphas, n_alphas, eps), **options)


def generalized_lasso(
    X: MatrixLike,
    y: ArrayLike,
    D: MatrixLike,
    alpha: float,
    *,
    penalty_weights: ArrayLike | None = None,
    **options: Any,
) -> RegressionResult:
    """Fit the generalized lasso.

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · Σ vᵢ |(Dw)ᵢ|.

    Parameters
    ----------
    X, y, alpha
        As for `lasso`, but a dense X is copied.
    D : array, sparse matrix or LinearOperator
        Of any rank. Where a row picks one coefficient or subtracts two, its zero is exact.
    penalty_weights : array_like, optional
        v, one for each row of D; by default ones.
    **options
        `fit_intercept`, `sample_weight`, `tol`, `max_iter`, `time_limit`, `warm_start`, `verbose`
        and `history` are as for `lasso`; `callback`, `finish` and `metric` as for `solve`.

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
    structure = partial(structures.generalized, D=D, penalty_weights=penalty_weights)
    return _fit(X, y, alpha, structure, **options)


def generalized_lasso_path(
    X: MatrixLike, y: ArrayLike, D: MatrixLike, **options: Any
) -> PathResult:
    """Fit `generalized_lasso` at many alphas, as `lasso_path` does.

    It takes the keywords of the first, and `alphas`, `n_alphas` and `eps` of the second.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.generalized_lasso_path(X, y, [[1, -1]], alphas=[2.0, 0.5]).coefs.round(4)
    array([[1.75, 1.75],
           [2.5 , 1.  ]])
    """
    return _path(generalized_lasso, X, y, D, **options)


def fused_lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    edges: ArrayLike | None = None,
    l1_ratio: float = 0.0,
    edge_weights: ArrayLike | None = None,
    **options: Any,
) -> RegressionResult:
    """Fit the fused lasso, on a chain or on a graph's edges (i, j).

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · ((1 − l1_ratio) Σ vᵢⱼ |wᵢ − wⱼ| + l1_ratio ‖w‖₁).

    Parameters
    ----------
    X, y, alpha, **options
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
    structure = partial(structures.fused, edges=edges, l1_ratio=l1_ratio, edge_weights=edge_weights)
    return _fit(X, y, alpha, structure, **options)


def fused_lasso_path(X: MatrixLike, y: ArrayLike, **options: Any) -> PathResult:
    """Fit `fused_lasso` at many alphas, as `lasso_path` does.

    It takes the keywords of the first, and `alphas`, `n_alphas` and `eps` of the second.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.fused_lasso_path(X, y, alphas=[2.0, 0.25]).coefs.round(4)
    array([[1.75, 1.75],
           [2.75, 0.75]])
    """
    return _path(fused_lasso, X, y, **options)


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
    **options: Any,
) -> RegressionResult:
    """Fit the lasso subject to A_eq w = b_eq, A_ub w ≤ b_ub and bounds.

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · Σ vⱼ |wⱼ|.

    Parameters
    ----------
    X, y, alpha, **options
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

    def structure(features: int) -> Structure:
        return structures.constrained(
            features, constraint, A_eq, b_eq, A_ub, b_ub, bounds, penalty_weights
        )

    return _fit(X, y, alpha, structure, **options)


def constrained_lasso_path(X: MatrixLike, y: ArrayLike, **options: Any) -> PathResult:
    """Fit `constrained_lasso` at many alphas, as `lasso_path` does.

    It takes the keywords of the first, and `alphas`, `n_alphas` and `eps` of the second.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.constrained_lasso_path(X, y, bounds=(0, 2.5), alphas=[1.0, 0.25]).coefs.round(4)
    array([[2.  , 0.  ],
           [2.5 , 0.25]])
    """
    return _path(constrained_lasso, X, y, **options)


def overlapping_group_lasso(
    X: MatrixLike,
    y: ArrayLike,
    groups: Any,
    alpha: float,
    *,
    group_weights: ArrayLike | None = None,
    **options: Any,
) -> RegressionResult:
    """Fit a group lasso whose groups may overlap. A feature is zero if any group of its is.

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · Σ u_g ‖w_g‖₂.

    Parameters
    ----------
    X, y, alpha, **options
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
    structure = partial(structures.overlapping, groups=groups, group_weights=group_weights)
    return _fit(X, y, alpha, structure, **options)


def overlapping_group_lasso_path(
    X: MatrixLike, y: ArrayLike, groups: Any, **options: Any
) -> PathResult:
    """Fit `overlapping_group_lasso` at many alphas, as `lasso_path` does.

    It takes the keywords of the first, and `alphas`, `n_alphas` and `eps` of the second.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [13.5, 12.5, 7.5, 6.5]
    >>> vmip.overlapping_group_lasso_path(X, y, [[0, 1], [1]], alphas=[2.0, 1.0]).coefs.round(2)
    array([[1., 0.],
           [2., 0.]])
    """
    return _path(overlapping_group_lasso, X, y, groups, **options)


def quantile_lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    quantile: float = 0.5,
    penalty_weights: ArrayLike | None = None,
    **options: Any,
) -> RegressionResult:
    """Fit L1-penalised quantile regression, with r = y − Xw − intercept.

    The objective is::

        mean(max(quantile · r, (quantile − 1) · r)) + alpha · Σ vⱼ |wⱼ|.

    Parameters
    ----------
    X, y, alpha, **options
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
    quantile = as_number(quantile, "quantile", 0, 1, "()")
    loss = RobustLoss(quantile, 1 - quantile, rounded=False)
    structure = partial(structures.generalized, D=None, penalty_weights=penalty_weights)
    return _fit(X, y, alpha, structure, loss, **options)


def quantile_lasso_path(X: MatrixLike, y: ArrayLike, **options: Any) -> PathResult:
    """Fit `quantile_lasso` at many alphas, as `lasso_path` does.

    It takes the keywords of the first, and `alphas`, `n_alphas` and `eps` of the second.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[0], [1], [2], [3], [4]], [0, 1, 2, 3, 100]
    >>> vmip.quantile_lasso_path(X, y, alphas=[1.0, 0.01]).coefs.round(3)
    array([[0.],
           [1.]])
    """
    return _path(quantile_lasso, X, y, **options)


def huber_lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    delta: float = 1.35,
    penalty_weights: ArrayLike | None = None,
    **options: Any,
) -> RegressionResult:
    """Fit L1-penalised Huber regression, where ρ(r) is r²/2 up to |r| = delta, and then linear.

    The objective is::

        mean(ρ(y − Xw − intercept)) + alpha · Σ vⱼ |wⱼ|.

    Parameters
    ----------
    X, y, alpha, **options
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
    delta = as_positive(delta, "delta")
    loss = RobustLoss(delta, delta, rounded=True)
    structure = partial(structures.generalized, D=None, penalty_weights=penalty_weights)
    return _fit(X, y, alpha, structure, loss, **options)


def huber_lasso_path(X: MatrixLike, y: ArrayLike, **options: Any) -> PathResult:
    """Fit `huber_lasso` at many alphas, as `lasso_path` does.

    It takes the keywords of the first, and `alphas`, `n_alphas` and `eps` of the second.

    Examples
    --------
    >>> import vmip
    >>> X, y = [[0], [1], [2], [3], [4]], [0, 1, 2, 3, 100]
    >>> vmip.huber_lasso_path(X, y, delta=0.1, alphas=[1.0, 0.0]).coefs.round(2)
    array([[0.  ],
           [1.05]])
    """
    return _path(huber_lasso, X, y, **options)

"""Sparse regression: a mean loss, and a penalty that sets coefficients to zero."""

from typing import Any, TypedDict, Unpack

from numpy.typing import ArrayLike

from vmip._base.result import Callback
from vmip._base.types import MatrixLike
from vmip._base.validate import as_flag, as_vector
from vmip._operators.cluster.chunks import Chunks, as_chunked, is_chunked
from vmip._operators.cluster.moments import is_tall
from vmip._regression.data import as_responses, as_samples
from vmip._regression.model import SparseModel
from vmip._regression.paths import Grid, Model, checked_alpha, run
from vmip._regression.remote import Condensed, RemoteModel
from vmip._regression.remote_losses import RemoteLogistic, RemoteSquares
from vmip._regression.results import PathResult, RegressionResult
from vmip._regression.terms import Terms, make_terms, multi_task_terms
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip.metrics import Metric


class Shared(TypedDict, total=False):
    """The keyword arguments that `lasso` describes, for the models that share them."""

    fit_intercept: bool
    sample_weight: ArrayLike | None
    penalty_weights: ArrayLike | None
    positive: bool
    tol: float
    max_iter: int
    time_limit: float | None
    warm_start: RegressionResult | ArrayLike | None
    callback: Callback | None
    verbose: bool
    history: bool
    finish: bool
    metric: Metric | str


def _fit(
    kind: str,
    X: MatrixLike,
    y: ArrayLike,
    alpha: float | Grid,
    l1_ratio: float | None = None,
    groups: Any = None,
    group_weights: ArrayLike | None = None,
    /,
    *,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    positive: bool = False,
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
    several, centred = kind == "multi-task", as_flag(fit_intercept, "fit_intercept")

    def terms(features: int, tasks: int = 1) -> Terms:
        if several:
            return multi_task_terms(features, tasks, penalty_weights, positive)
        return make_terms(features, l1_ratio, penalty_weights, positive, groups, group_weights)

    def in_memory(X: Any, y: Any, centred: bool = False, sample_weight: Any = None) -> Model:
        X = as_samples(X, finite=False)  # the first pass over X finds any NaN
        if kind != "logistic":
            y = as_responses(y, X.shape[0]) if several else as_vector(y, "y", X.shape[0])
        return SparseModel(
            X,
            y,
            terms(X.shape[1], len(y) if several else 1),
            logistic=kind == "logistic",
            fit_intercept=centred,
            sample_weight=sample_weight,
            options=monitor.options,
            fits=alpha.count if isinstance(alpha, Grid) else 1,
        )

    if not is_chunked(X):
        return run(in_memory(X, y, centred, sample_weight), alpha, monitor, warm_start)
    chunks = Chunks(as_chunked(X), y, sample_weight, several=several)
    penalty = terms(chunks.features)  # checked before any pass
    if kind != "logistic" and is_tall(chunks):
        return run(Condensed(chunks, centred, in_memory), alpha, monitor, warm_start)
    if several:
        raise ValueError("X is too wide for the multi-task lasso on a cluster; use X.compute()")
    loss = (RemoteLogistic if kind == "logistic" else RemoteSquares)(chunks, centred)
    return run(RemoteModel(loss, penalty, monitor.options.metric), alpha, monitor, warm_start)


def lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    l1_ratio: float = 1.0,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    positive: bool = False,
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
    """Fit the lasso or the elastic net, scaled as in scikit-learn.

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · Σ vⱼ (l1_ratio · |wⱼ| + (1 − l1_ratio) · wⱼ²/2).

    Parameters
    ----------
    X : array, DataFrame, sparse matrix, LinearOperator or Dask array
        Of shape (n_samples, n_features). A contiguous float64 array is not copied.
    y : array_like
    alpha : float
        Not negative.
    l1_ratio : float
        In [0, 1].
    fit_intercept : bool
        The intercept is not penalised.
    sample_weight : array_like, optional
        The weights of the mean.
    penalty_weights : array_like, optional
        v, by default ones. A zero leaves its feature unpenalised.
    positive : bool
        Require w ≥ 0.
    tol : float
        The bound on the duality gap, relative to the objective of the intercept alone.
    max_iter : int
        The limit on sweeps, ADMM iterations and active-set solves together.
    time_limit : float, optional
        In seconds.
    warm_start : RegressionResult or array_like, optional
        An earlier fit, or coefficients.
    callback : callable, optional
        Gets a `Progress` after each round on a working set, and stops the fit by returning True.
    verbose, history : bool
        Print or record the progress.
    finish : bool
        If False, ADMM alone solves each working set.
    metric : "auto" or Metric
        With a metric, ADMM with that metric runs alone, on all features at once.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> fit = vmip.lasso(X, [13.5, 12.5, 7.5, 6.5], alpha=1.0)
    >>> fit.coef, fit.intercept
    (array([2., 0.]), 10.0)
    """
    return _fit(
        "squared",
        X,
        y,
        alpha,
        l1_ratio,
        fit_intercept=fit_intercept,
        sample_weight=sample_weight,
        penalty_weights=penalty_weights,
        positive=positive,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        warm_start=warm_start,
        callback=callback,
        verbose=verbose,
        history=history,
        finish=finish,
        metric=metric,
    )


def lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    l1_ratio: float = 1.0,
    **options: Unpack[Shared],
) -> PathResult:
    """Fit `lasso` at many alphas. Each fit starts from the last, with its factorization.

    Parameters
    ----------
    X, y, l1_ratio, **options
        As for `lasso`, without `warm_start` and `history`. `callback` is called after each alpha.
    alphas : array_like, optional
        By default a geometric grid, from the least alpha that gives w = 0.
    n_alphas : int
        The length of that grid.
    eps : float
        Its last alpha over its first.

    Returns
    -------
    PathResult

    Examples
    --------
    >>> import vmip
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> vmip.lasso_path(X, [13.5, 12.5, 7.5, 6.5], alphas=[1.0, 0.25]).coefs
    array([[2.  , 0.  ],
           [2.75, 0.25]])
    """
    return _fit("squared", X, y, Grid(alphas, n_alphas, eps), l1_ratio, **options)


def group_lasso(
    X: MatrixLike,
    y: ArrayLike,
    groups: Any,
    alpha: float,
    *,
    l1_ratio: float = 0.0,
    group_weights: ArrayLike | None = None,
    **options: Unpack[Shared],
) -> RegressionResult:
    """Fit the group lasso, or with `l1_ratio` the sparse-group lasso.

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · (l1_ratio ‖w‖₁ + (1 − l1_ratio) Σ u_g ‖w_g‖₂).

    Parameters
    ----------
    X, y, alpha, **options
        As for `lasso`. `penalty_weights` weigh the entries of ‖w‖₁, and each group's norm by
        their root mean square.
    groups : int, array_like or list of lists
        The length of consecutive groups, a label for each feature, or lists of features.
        They must not overlap. A feature in no list has no group penalty.
    l1_ratio : float
        In [0, 1].
    group_weights : array_like, optional
        u, in the order of the sorted labels or of the lists. By default ones; the square roots
        of the groups' sizes are a common choice.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> vmip.group_lasso(X, [7, -1, 1, -7], [[0, 1]], alpha=2.5).coef
    array([1.5, 2. ])
    """
    return _fit("squared", X, y, alpha, l1_ratio, _required(groups), group_weights, **options)


def group_lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    groups: Any,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    l1_ratio: float = 0.0,
    group_weights: ArrayLike | None = None,
    **options: Unpack[Shared],
) -> PathResult:
    """Fit `group_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> vmip.group_lasso_path(X, [7, -1, 1, -7], 2, n_alphas=2, eps=0.5).alphas
    array([5. , 2.5])
    """
    grid = Grid(alphas, n_alphas, eps)
    return _fit("squared", X, y, grid, l1_ratio, _required(groups), group_weights, **options)


def _required(groups: Any) -> Any:
    if groups is None:
        raise TypeError("groups must be a length, one label for each feature, or lists of features")
    return groups


def multi_task_lasso(
    X: MatrixLike, y: ArrayLike, alpha: float, **options: Unpack[Shared]
) -> RegressionResult:
    """Fit several responses with the same features.

    The objective is::

        ½ mean(‖yᵢ − Wxᵢ − intercept‖²) + alpha · Σ vⱼ ‖W[:, j]‖₂.

    Parameters
    ----------
    X, alpha, **options
        As for `lasso`.
    y : array_like
        Of shape (n_samples, n_tasks).

    Returns
    -------
    RegressionResult
        `coef` is W, of shape (n_tasks, n_features).

    Examples
    --------
    >>> import vmip
    >>> vmip.multi_task_lasso([[1], [-1]], [[3, 4], [-3, -4]], alpha=2.5).coef
    array([[1.5],
           [2. ]])
    """
    return _fit("multi-task", X, y, alpha, **options)


def multi_task_lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    **options: Unpack[Shared],
) -> PathResult:
    """Fit `multi_task_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> vmip.multi_task_lasso_path([[1], [-1]], [[3, 4], [-3, -4]], n_alphas=5).coefs.shape
    (5, 2, 1)
    """
    return _fit("multi-task", X, y, Grid(alphas, n_alphas, eps), **options)


def logistic(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    l1_ratio: float | None = None,
    groups: Any = None,
    group_weights: ArrayLike | None = None,
    **options: Unpack[Shared],
) -> RegressionResult:
    """Fit sparse logistic regression, with y as ±1.

    The objective is::

        mean(log(1 + exp(−y (Xw + intercept)))) + alpha · penalty(w).

    Parameters
    ----------
    X, alpha, **options
        As for `lasso`.
    y : array_like
        Any two labels. The larger is the class +1.
    l1_ratio : float, optional
        The penalty is that of `lasso`, where this is 1 by default, or with `groups` that of
        `group_lasso`, where it is 0.
    groups, group_weights : optional
        As for `group_lasso`.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> fit = vmip.logistic([[1], [-1]], ["yes", "no"], alpha=0.25, tol=1e-10)
    >>> fit.coef.round(4)  # log 3
    array([1.0986])
    """
    return _fit("logistic", X, y, alpha, l1_ratio, groups, group_weights, **options)


def logistic_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    l1_ratio: float | None = None,
    groups: Any = None,
    group_weights: ArrayLike | None = None,
    **options: Unpack[Shared],
) -> PathResult:
    """Fit `logistic` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> vmip.logistic_path([[1], [-1]], [1, 0], n_alphas=2, eps=0.5).alphas
    array([0.5 , 0.25])
    """
    grid = Grid(alphas, n_alphas, eps)
    return _fit("logistic", X, y, grid, l1_ratio, groups, group_weights, **options)

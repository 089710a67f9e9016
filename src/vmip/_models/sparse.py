"""Sparse regression: a mean loss, and a penalty that sets coefficients to zero."""

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from vmip._base.result import Callback
from vmip._base.signatures import entry_point
from vmip._base.types import MatrixLike
from vmip._regression import responses
from vmip._regression.fitting import fit_sparse
from vmip._regression.results import PathResult, RegressionResult
from vmip.metrics import Metric


@entry_point
def lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    l1_ratio: float = 1.0,
    fit_intercept: bool = True,
    standardize: bool = False,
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
        Of shape (n_samples, n_features). A contiguous array or a CSC matrix, of float32 or float64,
        is read in place. A DataFrame's column names go to the result.
    y : array_like
    alpha : float
        Not negative.
    l1_ratio : float
        In [0, 1].
    fit_intercept : bool
        The intercept is not penalised.
    standardize : bool
        Penalise σⱼwⱼ in place of wⱼ, where σⱼ is the standard deviation of column j under the
        sample weights. X is not copied, and `coef` is in the units of X.
    sample_weight : array_like, optional
        The weights of the mean.
    penalty_weights : array_like or dict, optional
        v, by default ones. A zero leaves its feature unpenalised. A dict goes by column names.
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
    return fit_sparse(responses.squared, locals())


@entry_point
def lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    l1_ratio: float = 1.0,
    fit_intercept: bool = True,
    standardize: bool = False,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    positive: bool = False,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `lasso` at many alphas. Each fit starts from the last, with its factorization.

    Parameters
    ----------
    X, y, l1_ratio, ...
        As for `lasso`, without `warm_start` and `history`. `callback` is called after each alpha.
    alphas : array_like, optional
        By default a geometric grid, from the least alpha that gives w = 0. A pure ridge has none,
        and its grid runs from ten times the sum of the columns' variances to `eps` times the least.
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
    return fit_sparse(responses.squared, locals())


@entry_point
def group_lasso(
    X: MatrixLike,
    y: ArrayLike,
    groups: Any,
    alpha: float,
    *,
    l1_ratio: float = 0.0,
    group_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    standardize: bool = False,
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
    """Fit the group lasso, or with `l1_ratio` the sparse-group lasso.

    The objective is::

        ½ mean((y − Xw − intercept)²) + alpha · (l1_ratio ‖w‖₁ + (1 − l1_ratio) Σ u_g ‖w_g‖₂).

    Parameters
    ----------
    X, y, alpha, ...
        As for `lasso`. `penalty_weights` weigh the entries of ‖w‖₁, and each group's norm by
        their root mean square.
    groups : int, array_like, list of lists or dict
        The length of consecutive groups, a label for each feature, or lists of features' indices
        or names. A dict gives each group's features, or each feature's group.
        They must not overlap. A feature in no list has no group penalty.
    l1_ratio : float
        In [0, 1].
    group_weights : array_like or dict, optional
        u, in the order of the sorted labels or of the lists, or by label. By default ones; the
        square roots of the groups' sizes are a common choice.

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
    return fit_sparse(responses.squared, _with_groups(locals()))


@entry_point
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
    fit_intercept: bool = True,
    standardize: bool = False,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    positive: bool = False,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `group_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> vmip.group_lasso_path(X, [7, -1, 1, -7], 2, n_alphas=2, eps=0.5).alphas
    array([5. , 2.5])
    """
    return fit_sparse(responses.squared, _with_groups(locals()))


@entry_point
def multi_task_lasso(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    l1_ratio: float = 1.0,
    fit_intercept: bool = True,
    standardize: bool = False,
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
    """Fit several responses with the same features.

    The objective is::

        ½ mean(‖yᵢ − Wxᵢ − intercept‖²)
            + alpha · Σ vⱼ (l1_ratio · ‖W[:, j]‖₂ + (1 − l1_ratio) · ‖W[:, j]‖₂²/2).

    Parameters
    ----------
    X, alpha, ...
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
    return fit_sparse(responses.multi_task, locals())


@entry_point
def multi_task_lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    l1_ratio: float = 1.0,
    fit_intercept: bool = True,
    standardize: bool = False,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    positive: bool = False,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `multi_task_lasso` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> vmip.multi_task_lasso_path([[1], [-1]], [[3, 4], [-3, -4]], n_alphas=5).coefs.shape
    (5, 2, 1)
    """
    return fit_sparse(responses.multi_task, locals())


@entry_point
def logistic(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    l1_ratio: float | None = None,
    groups: Any = None,
    group_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    standardize: bool = False,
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
    """Fit sparse logistic regression, with y as ±1.

    The objective is::

        mean(log(1 + exp(−y (Xw + intercept)))) + alpha · penalty(w).

    Parameters
    ----------
    X, alpha, ...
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
    return fit_sparse(responses.logistic, locals())


@entry_point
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
    fit_intercept: bool = True,
    standardize: bool = False,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    positive: bool = False,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `logistic` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> vmip.logistic_path([[1], [-1]], [1, 0], n_alphas=2, eps=0.5).alphas
    array([0.5 , 0.25])
    """
    return fit_sparse(responses.logistic, locals())


@entry_point
def multinomial(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    l1_ratio: float | None = None,
    groups: Any = None,
    group_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    standardize: bool = False,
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
    """Fit sparse multinomial regression, with η = Wx + intercept.

    The objective is::

        mean(log Σₖ exp ηₖ − η_y) + alpha · penalty(W).

    Parameters
    ----------
    X, alpha, ...
        As for `lasso`, but X must be in memory.
    y : array_like
        Any labels. A class whose samples have no weight is left out.
    l1_ratio, groups, group_weights : optional
        As for `logistic`. A group holds its features' coefficients in all classes, so with
        ``groups=1`` a feature serves every class or none.

    Returns
    -------
    RegressionResult
        `coef` is W, with a row for each of `classes`. The intercepts sum to zero.

    Examples
    --------
    >>> import vmip
    >>> fit = vmip.multinomial([[-1], [0], [1]], ["low", "middle", "top"], alpha=0.05)
    >>> fit.predict([[-2], [0.1]])
    array(['low', 'middle'], dtype='<U6')
    """
    return fit_sparse(responses.multinomial, locals())


@entry_point
def multinomial_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    l1_ratio: float | None = None,
    groups: Any = None,
    group_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    standardize: bool = False,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    positive: bool = False,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `multinomial` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> vmip.multinomial_path([[-1], [0], [1]], [0, 1, 2], n_alphas=5).coefs.shape
    (5, 3, 1)
    """
    return fit_sparse(responses.multinomial, locals())


@entry_point
def poisson(
    X: MatrixLike,
    y: ArrayLike,
    alpha: float,
    *,
    offset: ArrayLike | None = None,
    l1_ratio: float | None = None,
    groups: Any = None,
    group_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    standardize: bool = False,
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
    """Fit sparse Poisson regression, with η = Xw + intercept + offset.

    The objective is::

        mean(exp(η) − yη) + alpha · penalty(w).

    Parameters
    ----------
    X, alpha, ...
        As for `lasso`, but X must be in memory, and `tol` is relative to half the mean deviance
        of the intercept alone.
    y : array_like
        Counts or rates, not negative.
    offset : array_like, optional
        One for each sample, such as the logarithm of its exposure.
    l1_ratio, groups, group_weights : optional
        As for `logistic`.

    Returns
    -------
    RegressionResult

    Examples
    --------
    >>> import vmip
    >>> fit = vmip.poisson([[1], [-1]], [8, 2], alpha=1.0, tol=1e-10)
    >>> fit.predict([[1], [-1]]).round(3)
    array([7., 3.])
    """
    return fit_sparse(partial(responses.poisson, offset=offset), locals())


@entry_point
def poisson_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    offset: ArrayLike | None = None,
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    eps: float = 1e-3,
    l1_ratio: float | None = None,
    groups: Any = None,
    group_weights: ArrayLike | None = None,
    fit_intercept: bool = True,
    standardize: bool = False,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    positive: bool = False,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
) -> PathResult:
    """Fit `poisson` at many alphas, as `lasso_path` does.

    Examples
    --------
    >>> import vmip
    >>> vmip.poisson_path([[1], [-1]], [8, 2], n_alphas=2, eps=0.5).alphas
    array([3. , 1.5])
    """
    return fit_sparse(partial(responses.poisson, offset=offset), locals())


def _with_groups(given: dict[str, Any]) -> dict[str, Any]:
    if given["groups"] is None:
        raise TypeError("groups must be a length, one label for each feature, or lists of features")
    return given

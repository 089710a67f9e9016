"""scikit-learn's path functions, which fit no intercept and return plain arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.result import Callback
from vmip._base.signatures import entry_point
from vmip._base.types import MatrixLike
from vmip._models import sparse
from vmip.metrics import Metric
from vmip.sklearn._base import UNUSED


@entry_point
def enet_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: int = 100,
    alphas: ArrayLike | None = None,
    positive: bool = False,
    return_n_iter: bool = False,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    check_input: bool = True,
    random_state: Any = None,
    selection: str = "cyclic",
) -> tuple[Any, ...]:
    """Fit the elastic net without an intercept at many alphas, as scikit-learn's `enet_path` does.

    Parameters
    ----------
    X, l1_ratio, eps, n_alphas, alphas, ...
        As for `vmip.lasso_path`.
    y : array_like
        With two dimensions, the penalty is that of `vmip.multi_task_lasso`.
    return_n_iter : bool
        Return the iterations too.
    precompute, Xy, copy_X, coef_init, check_input, random_state, selection
        Without effect.

    Returns
    -------
    alphas : ndarray
        Falling.
    coefs : ndarray of shape (n_features, n_alphas) or (n_targets, n_features, n_alphas)
    dual_gaps : ndarray
    n_iters : ndarray
        Only with `return_n_iter`.

    Examples
    --------
    >>> from vmip.sklearn import enet_path
    >>> enet_path([[1], [-1]], [4, -4], alphas=[2.0, 6.0])[1]
    array([[0.25, 1.5 ]])
    """
    return _path(locals())


@entry_point
def lasso_path(
    X: MatrixLike,
    y: ArrayLike,
    *,
    l1_ratio: float = 1.0,
    eps: float = 1e-3,
    n_alphas: int = 100,
    alphas: ArrayLike | None = None,
    positive: bool = False,
    return_n_iter: bool = False,
    sample_weight: ArrayLike | None = None,
    penalty_weights: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    finish: bool = True,
    metric: Metric | str = "auto",
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    check_input: bool = True,
    random_state: Any = None,
    selection: str = "cyclic",
) -> tuple[Any, ...]:
    """Fit the lasso without an intercept at many alphas: `enet_path` with an `l1_ratio` of 1.

    Examples
    --------
    >>> from vmip.sklearn import lasso_path
    >>> lasso_path([[1], [-1]], [4, -4], alphas=[1.0, 3.0])[1]
    array([[1., 3.]])
    """
    return _path(locals())


def _path(given: dict[str, Any]) -> tuple[Any, ...]:
    skipped = ("return_n_iter", "Xy", "coef_init", "check_input", *UNUSED)
    options = {name: value for name, value in given.items() if name not in skipped}
    function = sparse.multi_task_lasso_path if np.ndim(given["y"]) == 2 else sparse.lasso_path
    options["verbose"] = bool(options["verbose"])
    path = function(fit_intercept=False, **options)
    order = np.argsort(-path.alphas, kind="stable")
    coefs = np.moveaxis(path.coefs[order], 0, -1)
    arrays = path.alphas[order], coefs, path.gaps[order], path.iterations[order]
    return arrays if given["return_n_iter"] else arrays[:3]

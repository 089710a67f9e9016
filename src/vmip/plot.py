"""Plots of results. Needs the extra "plot". Each function draws on `ax`, and returns it."""

from vmip._base.extras import require_extra as _require_extra

_require_extra("matplotlib", "plot")

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from vmip._regression.results import PathResult

__all__ = ["coefficient_path", "convergence", "cross_validation"]

_NAMED = 10  # curves in a legend, which is how many colours there are


def _axes(ax: Axes | None) -> Axes:
    ax = ax or plt.subplots(layout="constrained")[1]
    ax.grid(alpha=0.3)
    return ax


def convergence(results: Any, *, quantity: str = "error", ax: Axes | None = None) -> Axes:
    """Plot a recorded quantity against the iterations.

    Parameters
    ----------
    results : result or dict
        A result from ``history=True``, or several by their labels.
    quantity : str
        A key of the history. "error" is what `tol` bounds.
    ax : Axes, optional

    Examples
    --------
    >>> import vmip.plot
    >>> fit = vmip.lasso([[1, 2], [3, 1], [0, 1]], [1, 2, 4], 0.1, history=True, finish=False)
    >>> vmip.plot.convergence(fit).get_xlabel()
    'iteration'
    """
    labelled = results if isinstance(results, Mapping) else {None: results}
    if any(getattr(result, "history", None) is None for result in labelled.values()):
        raise ValueError("results has no history; solve with history=True")
    ax = _axes(ax)
    for label, result in labelled.items():
        steps = result.history["iteration"]
        ax.plot(steps, result.history[quantity], ".-" if len(steps) < 30 else "-", label=label)
    ax.set(xlabel="iteration", ylabel=quantity.replace("_", " "))
    ax.set_yscale("linear" if quantity == "objective" else "log")
    if isinstance(results, Mapping):
        ax.legend()
    return ax


def coefficient_path(
    path: PathResult, *, feature_names: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Plot each coefficient that is ever nonzero against alpha, and name the ten largest.

    With several tasks, a curve is the norm of a feature's coefficients.

    Examples
    --------
    >>> import vmip.plot
    >>> path = vmip.lasso_path([[1, 2], [3, 1], [0, 1]], [1, 2, 4])
    >>> len(vmip.plot.coefficient_path(path, feature_names=["age", "dose"]).lines)
    2
    """
    order, ax = np.argsort(path.alphas), _axes(ax)
    coefs = (path.coefs if path.coefs.ndim == 2 else np.linalg.norm(path.coefs, axis=1))[order]
    sizes = np.abs(coefs).max(axis=0)
    for rank, j in enumerate(np.argsort(-sizes)[: np.count_nonzero(sizes)]):
        name = f"feature {j}" if feature_names is None else feature_names[j]
        style: Any = {"label": name} if rank < _NAMED else {"color": "0.7", "lw": 0.6, "zorder": 1}
        ax.plot(path.alphas[order], coefs[:, j], **style)
    ax.set(xscale="log", xlabel="alpha", ylabel="coefficient")
    if sizes.any():
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def cross_validation(estimator: Any, *, ax: Axes | None = None) -> Axes:
    """Plot a fitted search's held-out loss, with its standard error, and mark the chosen alpha.

    Examples
    --------
    >>> import vmip.plot, vmip.sklearn
    >>> from sklearn.datasets import load_diabetes
    >>> search = vmip.sklearn.LassoCV().fit(*load_diabetes(return_X_y=True))
    >>> vmip.plot.cross_validation(search).get_xscale()
    'log'
    """
    losses = getattr(estimator, "mse_path_", getattr(estimator, "loss_path_", None))
    if losses is None:
        raise ValueError("estimator must be a fitted cross-validated estimator, such as LassoCV")
    ratios, ax = np.ravel(getattr(estimator, "l1_ratio", 1.0)), _axes(ax)
    grids = np.broadcast_to(estimator.alphas_, (len(ratios), estimator.alphas_.shape[-1]))
    for ratio, alphas, folds in zip(ratios, grids, losses.reshape(*grids.shape, -1), strict=True):
        mean = np.nanmean(folds, axis=1)
        error = np.nanstd(folds, axis=1) / np.sqrt(max(folds.shape[1] - 1, 1))
        ax.plot(alphas, mean, label=f"l1_ratio {ratio:g}" if len(ratios) > 1 else "mean over folds")
        ax.fill_between(alphas, mean - error, mean + error, alpha=0.2)
    ax.axvline(estimator.alpha_, color="black", ls="--", label=f"alpha {estimator.alpha_:.3g}")
    ax.set(xscale="log", xlabel="alpha", ylabel="held-out loss")
    ax.legend()
    return ax

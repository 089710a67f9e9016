"""Plots of results. Needs the extra "plot". Each function draws on `ax`, and returns it."""

from vmip._base.extras import require_extra as _require_extra

_require_extra("matplotlib", "plot")

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from vmip._regression.prediction import feature_sizes
from vmip._regression.results import PathResult
from vmip._regression.validation import Curves

__all__ = ["coefficient_path", "convergence", "cross_validation"]

_NAMED = 10  # curves in a legend, which is how many colours there are
_COUNTS = 10  # along the top of a plot, which is how many fit


def _axes(ax: Axes | None) -> Axes:
    ax = ax or plt.subplots(layout="constrained")[1]
    ax.grid(alpha=0.3)
    return ax


def _use_logarithms(ax: Axes, values: Any) -> None:
    """An exact zero has no logarithm, so it gets a place below the least positive value."""
    if not (values <= 0).any():
        ax.set_yscale("log")
        return
    least = values.min(where=values > 0, initial=1.0)
    ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
    ax.autoscale_view()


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
    if quantity != "objective":
        _use_logarithms(ax, np.concatenate([r.history[quantity] for r in labelled.values()]))
    if isinstance(results, Mapping):
        ax.legend()
    return ax


def coefficient_path(
    path: Any, *, feature_names: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Plot each coefficient that is ever nonzero against alpha, and name the ten largest.

    With several tasks or classes, a curve is the norm of a feature's coefficients.

    Parameters
    ----------
    path : PathResult or estimator
        For a fitted search, such as `LassoCV`, the alphas that it found are marked too.
    feature_names : sequence of str, optional
        By default those of the data frame that was fitted.
    ax : Axes, optional

    Examples
    --------
    >>> import vmip.plot
    >>> path = vmip.lasso_path([[1, 2], [3, 1], [0, 1]], [1, 2, 4])
    >>> len(vmip.plot.coefficient_path(path, feature_names=["age", "dose"]).lines)
    2
    """
    if isinstance(path, PathResult):
        curves, alphas, coefs, names = (
            None,
            path.alphas,
            feature_sizes(path.coefs),
            path.feature_names,
        )
    else:
        curves, names = _curves(path, "path"), getattr(path, "feature_names_in_", None)
        if not hasattr(path, "coef_path_"):
            raise ValueError("this search has kept no path; fit one from vmip.sklearn again")
        alphas, coefs = curves.grids[curves.choices()[0]], path.coef_path_.toarray()
    labels = names if feature_names is None else list(feature_names)
    order, sizes, ax = np.argsort(alphas), np.abs(coefs).max(axis=0), _axes(ax)
    for rank, j in enumerate(np.argsort(-sizes)[: np.count_nonzero(sizes)]):
        name = f"feature {j}" if labels is None else labels[j]
        style: Any = {"label": name} if rank < _NAMED else {"color": "0.7", "lw": 0.6, "zorder": 1}
        ax.plot(alphas[order], coefs[order, j], **style)
    ax.set(xscale="log", xlabel=curves.parameter if curves else "alpha", ylabel="coefficient")
    if curves:
        _mark_choices(ax, curves)
    if sizes.any():
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def cross_validation(estimator: Any, *, ax: Axes | None = None) -> Axes:
    """Plot a fitted search's held-out loss, with its standard error.

    Lines mark the best alpha, and the strongest penalty within one standard error of it. Along the
    top is the number of features in the fit to all the data.

    Examples
    --------
    >>> import vmip.plot, vmip.sklearn
    >>> from sklearn.datasets import load_diabetes
    >>> search = vmip.sklearn.LassoCV().fit(*load_diabetes(return_X_y=True))
    >>> vmip.plot.cross_validation(search).get_xscale()
    'log'
    """
    curves, ax = _curves(estimator, "estimator"), _axes(ax)
    for ratio, alphas, mean, error in zip(
        curves.ratios, curves.grids, *curves.moments(), strict=True
    ):
        label = f"l1_ratio {ratio:g}" if len(curves.ratios) > 1 else "mean over folds"
        ax.plot(alphas, mean, label=label)
        ax.fill_between(alphas, mean - error, mean + error, alpha=0.2)
    ax.set(xscale="log", xlabel=curves.parameter, ylabel=curves.measure)
    _mark_choices(ax, curves)
    if hasattr(estimator, "coef_path_"):
        alphas, counts = curves.grids[curves.choices()[0]], np.diff(estimator.coef_path_.indptr)
        shown = np.unique(np.linspace(0, len(alphas) - 1, _COUNTS).round().astype(int))
        shown = shown[(alphas[shown] > 0) & np.isfinite(alphas[shown])]
        top = ax.secondary_xaxis("top", xlabel="nonzeros")
        top.set_xticks(alphas[shown], [str(count) for count in counts[shown]])
        top.set_xticks([], minor=True)
    ax.legend()
    return ax


def _curves(search: Any, name: str) -> Curves:
    if hasattr(search, "_curves") and hasattr(search, "coef_"):
        return search._curves()
    if hasattr(search, "mse_path_"):  # one of scikit-learn's own
        return Curves.of(search)
    raise ValueError(f"{name} must be a fitted cross-validated estimator, such as LassoCV")


def _mark_choices(ax: Axes, curves: Curves) -> None:
    model, least, simplest = curves.choices()
    for index, style, label in ((simplest, ":", "one standard error"), (least, "--", "best")):
        alpha = curves.grids[model, index]
        ax.axvline(alpha, color="black", ls=style, label=f"{label}, {curves.parameter} {alpha:.3g}")

"""Signals on a line: trend filters, and the exact algorithm for total variation."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.dates import as_elapsed
from vmip._base.result import Callback, Report, Status
from vmip._base.signatures import entry_point
from vmip._base.types import Array
from vmip._base.validate import as_count, as_number, as_vector, as_weights, require_finite
from vmip._kernels.line import denoise_line
from vmip._operators.spectrum import inner
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.trends import Signal, fit_trend

HIGHEST_ORDER = 3  # the condition of D grows like the length to the power order + 1


@dataclass(repr=False, eq=False)
class SignalResult(Report):
    """A restored signal or image. NumPy and Matplotlib take it for its `x`.

    Attributes
    ----------
    status : Status
    objective : float
    x : ndarray
        In the signal's shape and units.
    gap : float
        The duality gap, in the objective's units. `solved` means gap ≤ tol · objective. For a trend
        filter it leaves out rounding, and with missing values it is an estimate.
    iterations : int
    work : dict
        Counts of what each stage did.
    history : dict or None
    """

    status: Status
    objective: float
    x: Array
    gap: float
    iterations: int = 0
    work: dict[str, int] = field(default_factory=dict)
    history: dict[str, Array] | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.x, dtype, copy=copy)


def direct_result(x: Array, objectives: Any, gaps: Any, monitor: Monitor) -> SignalResult:
    """Report a direct solution, given the objective and the gap of each independent part."""
    error = np.max(gaps / np.where(objectives, objectives, 1.0))
    status = Status.SOLVED if error <= monitor.tol else Status.NUMERICAL_ERROR
    monitor.conclude(status, 0, error)
    objective, gap = float(np.sum(objectives)), float(np.sum(gaps))
    return SignalResult(status, objective, x, gap, history=monitor.history())


def line_variation(data: Array, weights: Array, penalty: float) -> tuple[Array, float, float]:
    """Return the exact solution on a line, its objective, and the gap that checks it.

    A point with no weight takes the value before it.
    """
    if not (seen := weights > 0).all():
        x, objective, gap = line_variation(data[seen], weights[seen], penalty)
        return x[np.maximum(np.cumsum(seen) - 1, 0)], objective, gap
    if penalty == 0:
        return data, 0.0, 0.0
    mean = data[0] + inner(weights, data - data[0]) / weights.sum()
    data = data - mean
    if abs(np.cumsum(weights * data)[:-1]).max(initial=0.0) <= penalty:
        return np.full(len(data), mean), inner(weights * data, data) / 2, 0.0
    x = denoise_line(data, weights, penalty)
    gradient, jumps = weights * (x - data), np.diff(x)
    dual = np.where(
        jumps == 0, np.cumsum(gradient)[:-1].clip(-penalty, penalty), penalty * np.sign(jumps)
    )
    residual = gradient - np.diff(dual, prepend=0.0, append=0.0)
    objective = inner(gradient, x - data) / 2 + penalty * float(abs(jumps).sum())
    return x + mean, objective, inner(residual, residual / weights) / 2


@entry_point
def trend_filter(
    data: ArrayLike,
    weight: float,
    *,
    order: int = 1,
    positions: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    history: bool = False,
    finish: bool = True,
) -> SignalResult:
    """Fit a piecewise polynomial: minimize ½ Σ wᵢ (xᵢ − dataᵢ)² + weight · ‖D^(order+1) x‖₁.

    Parameters
    ----------
    data : array_like
        NaN marks a missing value, which x fills in.
    weight : float
        Not negative.
    order : int
        0 to 3: x is piecewise constant, linear, quadratic or cubic.
    positions : array_like, optional
        Strictly rising numbers or dates. By default they are the time index of a pandas Series,
        and otherwise 0, 1, 2, …. Dates are counted in units of their median step, so evenly spaced
        ones change nothing. The differences are divided as in Tibshirani's "Adaptive piecewise
        polynomial estimation via trend filtering".
    sample_weight : array_like, optional
        w, by default ones.
    tol : float
        The bound on each entry of the KKT residuals and on the gap, each relative to its size.
    max_iter, time_limit, callback, verbose, history
        As for `solve`.
    finish : bool
        If False, ADMM runs alone, which is slow. Order 0 is solved directly in any case.

    Returns
    -------
    SignalResult

    Examples
    --------
    >>> import numpy as np, vmip
    >>> vmip.trend_filter([0.0, 1.0, np.nan, 3.0, 4.0], weight=1.0).x.round(6) + 0
    array([0., 1., 2., 3., 4.])
    """
    monitor = Monitor(Options.among(locals()))
    weight = as_number(weight, "weight")
    if as_count(order, "order", 0) > HIGHEST_ORDER:
        raise ValueError(f"order must be from 0 to {HIGHEST_ORDER}, not {order}")
    values, weights = _observations(data, sample_weight)
    n, seen = len(values), weights > 0
    positions = _as_positions(positions, data, n)
    places = np.arange(float(n)) if positions is None else positions

    if weight == 0:
        return direct_result(np.interp(places, places[seen], values[seen]), 0.0, 0.0, monitor)
    if order == 0:
        return direct_result(*line_variation(values, weights, weight), monitor)
    signal = Signal(values, weights, places, positions is None)
    trend = fit_trend(signal, order, weight, monitor)
    objective = float(trend.costs.sum())
    monitor.conclude(trend.status, trend.iterations, trend.error, objective)
    numbers = trend.gap, trend.iterations, trend.work, monitor.history()
    return SignalResult(trend.status, objective, trend.x, *numbers)


def _as_positions(positions: Any, data: Any, n: int) -> Array | None:
    """Return them as rising numbers, or None for 0, 1, 2, …."""
    if positions is None:
        return _index_positions(data, n)
    elapsed = as_elapsed(positions, "positions")
    places = as_vector(positions if elapsed is None else elapsed, "positions", n)
    if (np.diff(places) <= 0).any():
        raise ValueError("positions must rise strictly; sort the data, and merge repeats")
    return places


def _index_positions(data: Any, n: int) -> Array | None:
    index: Any = getattr(data, "index", None)
    if not hasattr(getattr(index, "array", None), "asi8") or len(index) != n:
        return None
    places = None if index.hasnans else as_elapsed(index, "the index")
    # An index that falls gives the mirror image of the problem, which has the same answer.
    if places is not None and (np.diff(places := places * np.sign(places[-1])) > 0).all():
        return None if np.array_equal(places, np.arange(n)) else places
    warnings.warn(
        "the time index has repeats, gaps marked NaT or dates out of order, so the data are taken "
        "as evenly spaced; sort them and merge repeats, or pass positions",
        stacklevel=5,
    )
    return None


def _observations(data: ArrayLike, sample_weight: ArrayLike | None) -> tuple[Array, Array]:
    """Return the data and their weights, both zero where a value is missing."""
    data = np.ma.filled(np.ma.asarray(data, float), np.nan) if np.ma.is_masked(data) else data
    values = as_vector(data, "data", finite=False)
    given = (
        1.0 if sample_weight is None else as_weights(sample_weight, "sample_weight", len(values))
    )
    weights = given * ~np.isnan(values)
    if not weights.any():
        raise ValueError("data must have a value that is not missing, and has weight")
    values[weights == 0] = 0.0
    require_finite(values, "data")
    return values, weights

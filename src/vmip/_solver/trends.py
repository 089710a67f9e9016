"""Trend filters: the barrier on a band, and for a long signal, in overlapping segments.

The KKT conditions are local. So if two segments have the same x and multipliers at a seam, their
join meets them too. The effect of a segment's end dies away within some tens of knots.
"""

from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np

from vmip._admm.stopping.scaling import Scaling
from vmip._base.result import SOLVED, Progress, Status
from vmip._base.types import Array
from vmip._kernels.plq import PLQ
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kkt.bands import DualBandKKT, PivotedBandKKT
from vmip._kkt.base import KKTSolver
from vmip._kkt.plan import Plan
from vmip._operators.differences import Stencil
from vmip._operators.spectrum import inner
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.parts import Requirements
from vmip._solver.program import Program

ROUNDING = 1e-14  # of the data: a smaller departure from a polynomial is rounding error
MISSING = 1e-11  # of a weight: the proximal term on missing values, which may not be unique
PIVOT_SCALE = 1e6  # rows of D outweigh the data by this much, so that pivoting prefers them
SEGMENT = 32_768  # points at first; a much longer segment's vectors leave the cache
OVERLAP = 1 / 6  # of a segment
GROWTH = 4  # of the segments' length, when two disagree
SEAM_SHARE = 1e-2  # of the tolerance, since each condition at a seam sums several differences


class Signal(NamedTuple):
    values: Array
    weights: Array
    places: Array
    even: bool  # the places are 1 apart

    def part(self, start: int, stop: int) -> "Signal":
        own = slice(start, stop)
        return Signal(self.values[own], self.weights[own], self.places[own], self.even)


class Trend(NamedTuple):
    status: Status
    x: Array
    multipliers: Array
    costs: Array  # the objective's terms for each point, with the row of D that starts there
    misfit: float  # the median distance of x from the data
    gap: float
    error: float
    iterations: int
    work: dict[str, int]


def fit_trend(signal: Signal, order: int, weight: float, monitor: Monitor) -> Trend:
    """An observer is shown whole iterates, and ADMM's answers are too rough to be joined."""
    in_segments = monitor.options.finish and not monitor.active
    trend = _fit_segments(signal, order, weight, monitor) if in_segments else None
    return trend or _fit_whole(signal, order, weight, monitor)


def _fit_segments(signal: Signal, order: int, weight: float, monitor: Monitor) -> Trend | None:
    """Return None where segments would be too long to save anything, or one is not solved."""
    n, start, stop, length, agreements = len(signal.values), 0, SEGMENT, SEGMENT, 0
    fits: list[tuple[int, Trend]] = []
    while 2 * length <= n:
        stop = n if n - stop < length // 2 else stop
        part = signal.part(start, stop)
        trend = _fit_whole(part, order, weight, monitor) if part.weights.any() else None
        if trend and trend.status is not SOLVED:
            return None
        if trend and (not fits or _agree(fits[-1], (start, trend), order, monitor.tol)):
            fits.append((start, trend))
            if stop == n:
                return _joined(fits, n)
            start, stop, agreements = stop - int(OVERLAP * length), stop + length, agreements + 1
            continue
        # The two are solved again as one. If that was needed last time too, all segments grow.
        start = fits.pop()[0] if fits else 0
        length, agreements = length * (GROWTH if agreements < 2 else 1), 0
        stop = max(stop, start + length)
    return None


def _seam(left: tuple[int, Trend], right: tuple[int, Trend]) -> int:
    """Return the middle of the overlap, given each fit with its first point."""
    return (left[0] + len(left[1].x) + right[0]) // 2


def _agree(left: tuple[int, Trend], right: tuple[int, Trend], order: int, tol: float) -> bool:
    """Compare x with its distance from the data, and the multipliers with their own size."""
    x, u, seam = [], [], _seam(left, right)
    for start, trend in (left, right):
        near = slice(seam - start - order - 1, seam - start + order + 1)
        x.append(trend.x[near])
        u.append(trend.multipliers[near])
    allowed = SEAM_SHARE * tol * min(left[1].misfit, right[1].misfit) + ROUNDING * abs(x[0]).max()
    return bool(
        abs(x[0] - x[1]).max() <= allowed
        and abs(u[0] - u[1]).max() <= SEAM_SHARE * tol * abs(left[1].multipliers).max()
    )


def _joined(fits: list[tuple[int, Trend]], n: int) -> Trend:
    """The segments count as if they had been solved side by side."""
    x, costs, seams = np.empty(n), np.empty(n), [0, *starmap(_seam, pairwise(fits)), n]
    work: Counter[str] = Counter()
    for (start, trend), (first, last) in zip(fits, pairwise(seams), strict=True):
        own = slice(first - start, last - start)
        x[first:last], costs[first:last] = trend.x[own], trend.costs[own]
        work.update(trend.work)
    trends = [trend for _, trend in fits]
    gap, error = sum(each.gap for each in trends), max(each.error for each in trends)
    iterations = max(each.iterations for each in trends)
    return Trend(SOLVED, x, np.zeros(0), costs, 0.0, gap, error, iterations, dict(work))


def _fit_whole(signal: Signal, order: int, weight: float, monitor: Monitor) -> Trend:
    """The penalty does not see a polynomial, so solve for the departure from the best one."""
    values, weights, places, even = signal
    n, seen = len(values), weights > 0
    base = _polynomial_fit(places, values, weights, min(order, int(seen.sum()) - 1))
    rest = (values - base) * seen
    if n <= order + 1 or abs(rest).max() <= ROUNDING * abs(values).max():
        return Trend(SOLVED, base, np.zeros(n), weights * rest**2 / 2, 0.0, 0.0, 0.0, 0, {})
    D = Stencil(_taps(order, None if even else places), n)
    program = _trend_program(rest, weights, weight, D, monitor.options)
    monitor.announce(f"a signal of shape {(n,)}")
    status = program.solve(monitor.translated(partial(_add_trend, base)))
    (y, u), best = program.residuals.best_point(), program.residuals.best
    costs, misfit = weights * (y - rest) ** 2 / 2, float(np.median(abs(y - rest)[seen]))
    costs[: D.rows] += weight * abs(D.matvec(y))
    numbers = best["gap"], best["error"], program.iterations, program.work
    return Trend(status, base + y, u, costs, misfit, *numbers)


def _add_trend(base: Array, now: Any) -> Progress:
    return replace(now, x=base + now.x, multiplier=None)


def _polynomial_fit(places: Array, values: Array, weights: Array, degree: int) -> Array:
    """Fit by polynomials that are orthogonal under the weights."""
    fit = np.full(len(values), values[weights.argmax()])
    basis, t = [np.ones(len(values))], (places - places.mean()) / (np.ptp(places) or 1.0)
    for _ in range(degree):
        new = t * basis[-1]
        for old in basis:
            new -= old * (inner(weights * old, new) / inner(weights * old, old))
        basis.append(new)
    for term in basis:
        fit += term * (inner(weights * term, values - fit) / inner(weights * term, term))
    return fit


def _taps(order: int, places: Array | None) -> Array:
    """Return D^(order+1), as one tap after another."""
    if places is None:
        return np.diff(np.eye(order + 2), order + 1, axis=0)[0]
    taps = np.outer([-1.0, 1.0], np.ones(len(places) - 1))
    for k in range(1, order + 1):
        taps *= k / (places[k:] - places[:-k])
        taps = np.pad(taps[:, 1:], ((1, 0), (0, 0))) - np.pad(taps[:, :-1], ((0, 1), (0, 0)))
    return taps


def _trend_program(
    data: Array, weights: Array, weight: float, D: Stencil, options: Options
) -> Program:
    n, reach = len(data), np.full(D.rows, np.abs(D.taps).max(axis=0))
    scaling = Scaling(np.concatenate([np.ones(n), reach]), weights, np.zeros(n + D.rows, np.intc))

    def make_dual() -> KKTSolver:
        return DualBandKKT(weights, D)

    def make_pivoted() -> KKTSolver:
        diagonal = np.where(weights > 0, weights, MISSING * weights.max())
        return PivotedBandKKT(diagonal, D, PIVOT_SCALE * weights.max() / reach.min())

    plan = Plan([make_dual, make_pivoted][not weights.all() :], 0.0)
    g, f = DiagonalQuadratic(n, weights, data), PLQ(D.rows, 0.0, 0.0, weight, weight)
    needs = Requirements(certify=False, unit=0.0, structure=(scaling, plan))
    return Program(g, D, f, options, needs)

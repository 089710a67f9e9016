"""Independent channels are solved apart, so that a large one cannot hide a small one."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from vmip._base.result import Progress, Status
from vmip._base.types import Array, Indices, Matrix
from vmip._operators import as_operator
from vmip._operators.base import Diagonal, Operator
from vmip._operators.spectrum import inner, probe
from vmip._solver.images.admm import Bounds, ImageFit, Stop
from vmip._solver.images.denoising import denoise
from vmip._solver.images.restoration import restore
from vmip._solver.images.variation import Variation
from vmip._solver.monitor import Monitor

PROBES = 2  # in single precision, one may cancel to zero in a row of a large image

Channels = Indices | slice
Part = tuple[Channels, Callable[[Monitor], ImageFit]]  # some channels, and the solver for them


def denoise_channels(
    variation: Variation, image: NDArray[Any], seen: NDArray[np.bool_] | None, monitor: Monitor
) -> ImageFit:
    """`seen` marks the pixels that are not missing, if any are. `image` is zero at the others."""

    def solve(channels: slice, monitor: Monitor) -> ImageFit:
        own, part = variation.of(variation.bundle), image[channels]
        if seen is None or seen[channels].all():
            return denoise(own, part, monitor)
        K = Diagonal(seen[channels].ravel(), own.size)
        return restore(own, K, np.asarray(part, float).ravel(), None, image.dtype, monitor)

    bundles = [slice(k, k + variation.bundle) for k in range(0, len(image), variation.bundle)]
    if len(bundles) == 1:
        return solve(bundles[0], monitor)
    return _solve_apart(((own, partial(solve, own)) for own in bundles), image.copy(), monitor)


def restore_channels(
    variation: Variation, K: Operator, data: Array, bounds: Bounds, dtype: Any, monitor: Monitor
) -> ImageFit:
    """Channels that share a row of K are one problem. Each pays for an operator's whole product."""
    groups, owners = _find_groups(variation, K)
    # Rows of zeros add a constant to the objective, which must not loosen the relative gap.
    constant = inner(data[owners < 0], data[owners < 0]) / 2
    if len(set(groups)) == 1:
        monitor = monitor.translated(lambda now: replace(now, objective=now.objective + constant))
        data = np.where(owners < 0, 0.0, data) if constant else data
        fit = restore(variation, K, data, bounds, dtype, monitor)
        return replace(fit, objective=fit.objective + constant)
    matrix = K.matrix() if K.explicit else None
    matrix = sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix

    def parts() -> Iterator[Part]:
        for group in np.unique(groups):
            channels, rows = np.flatnonzero(groups == group), np.flatnonzero(owners == group)
            pixels = np.arange(K.columns).reshape(variation.shape)[channels].ravel()
            block = _restrict(K, rows, pixels) if matrix is None else matrix[np.ix_(rows, pixels)]
            own = bounds and (bounds[0][pixels], bounds[1][pixels])
            if not rows.size:  # nothing sees these channels
                block = np.zeros((1, pixels.size))
            values = data[rows] if rows.size else np.zeros(1)
            part = variation.of(len(channels)), as_operator(block, "K"), values, own, dtype
            yield channels, partial(restore, *part)

    start = np.zeros(K.columns).clip(*bounds) if bounds else np.zeros(K.columns)
    fit = _solve_apart(parts(), start.astype(dtype).reshape(variation.shape), monitor)
    return replace(fit, objective=fit.objective + constant)


def _find_groups(variation: Variation, K: Operator) -> tuple[Indices, Indices]:
    """Label the channels and the rows of K by connected component; a row of zeros gets −1."""
    count = variation.shape[0] // variation.bundle
    groups, owners = np.arange(count), np.full(K.rows, -1, np.min_scalar_type(-count))
    for bundle in range(count):
        image, rows = np.zeros((count, K.columns // count)), np.zeros(K.rows, bool)
        for seed in range(PROBES):
            image[bundle] = probe(image.shape[1], seed)
            rows |= K.matvec(image.ravel()) != 0
        met = np.unique(owners[rows & (owners >= 0)])
        groups[np.isin(groups, met)] = bundle
        owners[rows | np.isin(owners, met)] = bundle
    return groups.repeat(variation.bundle), owners


def _restrict(K: Any, rows: Indices, columns: Indices) -> Matrix:
    return LinearOperator(
        (rows.size, columns.size),
        lambda x: K.matvec(np.bincount(columns, x, K.columns))[rows],
        lambda y: K.rmatvec(np.bincount(rows, y, K.rows))[columns],
        dtype=float,
    )


def _solve_apart(parts: Iterator[Part], x: NDArray[Any], monitor: Monitor) -> ImageFit:
    """Fill x, one part after another. The status is that of a stop, or of the first failure."""
    total, work = ImageFit(Status.SOLVED, x, 0.0, 0.0, 0.0, 0, {}), Counter[str]()
    stop = Stop(monitor)

    def translate(where: Channels, progress: Progress) -> Progress:
        x[where] = progress.x
        return replace(progress, iteration=total.iterations + progress.iteration, x=x.copy())

    for where, solve in parts:
        # After a stop, one iteration still gives each part a point and a gap.
        stage = monitor.stage(monitor.tol, 1 if stop.heard else monitor.max_iter, quiet=stop.heard)
        fit = solve(stage.translated(partial(translate, where), stop))
        x[where] = fit.x
        if stop.heard and fit.status is not Status.SOLVED:
            total.status = Status.STOPPED
        elif total.status is Status.SOLVED:
            total.status = fit.status
        total.objective += fit.objective
        total.gap += fit.gap
        total.error = max(total.error, fit.error)
        total.iterations += fit.iterations
        work.update(fit.work)
    return replace(total, work=dict(work))

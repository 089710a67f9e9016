"""Equilibration. The data stay as they are: the scales weigh penalties, ridges and residuals."""

from typing import NamedTuple

import numpy as np

from vmip._kernels.base import Kernel
from vmip._kernels.pieces import Pieces
from vmip._linalg.patterns import ruiz
from vmip._operators.base import Operator
from vmip._operators.rows import Rows
from vmip._operators.spectrum import mean_eigenvalue, norm, probe
from vmip._types import Array

RUIZ_STEPS = 8
RESIDUE = 1e-12  # a bound below this share of the others is a zero that rounding has left
MANY_ENTRIES = 200_000  # from which half of those steps must do


class Scaling(NamedTuple):
    """y / columns, rows ∘ Ay and cost · objective are all about 1 in size."""

    columns: Array
    rows: Array
    cost: float


def equilibrate(g: Kernel, A: Operator, rows: Rows | None, pieces: Pieces) -> Scaling:
    assert g.hessian is not None
    curvature = g.hessian.diagonal()
    if curvature is None:
        curvature = np.full(A.columns, mean_eigenvalue(g.hessian))
    if rows is None:
        gain = norm(A.matvec(probe(A.columns))) / A.rows**0.5
        columns, factors = np.ones(A.columns), np.full(A.rows, 1 / (gain or 1.0))
    else:
        steps = RUIZ_STEPS // (2 if rows.matrix.nnz > MANY_ENTRIES else 1)
        columns, factors = ruiz(rows.matrix, curvature, steps)
    own = factors[A.rows - pieces.size :]
    curvature, linear = curvature * columns**2, np.abs(g.gradient_at(np.zeros(g.size))) * columns
    free_size = _typical(linear) / (_typical(curvature) or np.inf)
    bounds = _significant(np.array(pieces.bounds()))
    empty = np.zeros(pieces.size, bool) if rows is None else rows.counts[-pieces.size :] == 0
    size = _size(bounds * np.where(empty, np.nan, own), free_size)
    # A row of zeros has no units but those of a bound that it breaks.
    broken = np.abs(np.clip(0.0, *bounds)) * empty
    own[broken > 0] = size / broken[broken > 0]
    slopes = _typical(np.array(pieces.slopes()) / own)
    force = max(size * curvature.mean(), _typical(linear)) or slopes or 1.0
    return Scaling(columns * size, factors / size, 1 / (size * force))


def _significant(bounds: Array) -> Array:
    sizes = np.abs(bounds)
    largest = sizes.max(initial=0.0, where=sizes < np.inf)
    return np.where(sizes < RESIDUE * min(largest, 1.0), 0.0, bounds)


def _size(bounds: Array, free_size: float) -> float:
    """Guess the size of y: what the bounds demand, or else the least that they and g allow."""
    demanded, allowed = _typical(np.abs(np.clip(0.0, *bounds))), _typical(np.abs(bounds), 0.25)
    return demanded or min(allowed or free_size, 1e2 * free_size or np.inf) or 1.0


def _typical(sizes: Array, quantile: float = 0.5) -> float:
    """Return a quantile of the sizes that are neither zero nor infinite, or 0."""
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    rank = int(quantile * len(sizes))
    return float(np.partition(sizes, rank)[rank]) if len(sizes) else 0.0

"""Rows that enter and leave a least-squares term."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from vmip._base.types import Array, Indices, Matrix
from vmip._base.validate import as_count, as_matrix, as_real, as_vector
from vmip._kernels.base import Kernel
from vmip._kernels.smooth import QuadraticForm
from vmip._kkt.dense import DenseKKT
from vmip._linalg.structure import densified
from vmip._operators import as_operator
from vmip._operators.matrices import Dense
from vmip._operators.spectrum import inner
from vmip._solver.general import General, Standard
from vmip.functions import Function, LeastSquares, Scaled

# Each slide rounds XᵀX in proportion to its size at the time. All is computed afresh once those
# sizes add up to this many times the present one: after as many slides, or when an outlier leaves.
MOST_ROUNDING = 4000
SPARE_SHARE = 0.25  # of the rows, as room for new ones
FEW_SHARE, FEW_ROWS = 0.05, 16  # for more changed rows than both, starting again is cheaper


def _unscaled(function: Function) -> tuple[Any, float]:
    if not isinstance(function, Scaled):
        return function, 1.0
    term, scale = _unscaled(function.function)
    return term, scale * function.factor


def has_rows(function: Function) -> bool:
    term = _unscaled(function)[0]
    return isinstance(term, LeastSquares) and (
        isinstance(term.X, np.ndarray) or sparse.issparse(term.X)
    )


@dataclass
class Slide:
    """A change of rows. Each row of `added` and `removed` is √scale · (x, d)."""

    before: Any
    after: Any
    scale: float
    added: Array
    removed: Array

    def function(self) -> Function:
        return self.after if self.scale == 1 else Scaled(self.after, self.scale)


class Window:
    """Keeps dense rows where new ones can follow them, and the normal equations up to date."""

    def __init__(self) -> None:
        self._rows: Array | None = None  # the last X made here: the buffer's rows from `_first`
        self._buffer, self._first = np.empty((0, 0)), 0
        self._system: DenseKKT | None = None
        self._rounding = self._correlation = np.empty(0)
        self._summed: Array | None = None  # the d for which `_correlation` is scale · Xᵀd

    def slide(self, function: Function, add_rows: Any, remove_rows: Any) -> Slide:
        """Return the change. The old function's rows stay as they are."""
        before, scale = _unscaled(function)
        X, d = before.X, np.full(before.X.shape[0], before.d)
        new_X, new_d = _as_new_rows(add_rows, X.shape[1])
        gone = _as_positions(remove_rows, len(d))
        if len(d) - len(gone) + len(new_d) == 0:
            raise ValueError("remove_rows must leave at least one row")
        leading = not len(gone) or gone[-1] == len(gone) - 1
        kept = slice(len(gone), None) if leading else np.delete(np.arange(len(d)), gone)
        if sparse.issparse(X):
            X = X.tocsr()
            rows = sparse.vstack([X[kept], sparse.csr_array(new_X)], format="csr")
        else:
            rows = self._extended(X, kept, densified(new_X))
        after = before._with(X=rows, d=np.concatenate([d[kept], new_d]))
        few = len(gone) + len(new_d) <= max(FEW_SHARE * len(d), FEW_ROWS)
        pairs = max(len(gone), len(new_d)) * few
        added, removed = np.zeros((2, pairs, X.shape[1] + 1))
        if few:
            added[: len(new_d), :-1], added[: len(new_d), -1] = densified(new_X), new_d
            removed[: len(gone), :-1], removed[: len(gone), -1] = densified(X[gone]), d[gone]
        return Slide(before, after, scale, added * scale**0.5, removed * scale**0.5)

    def _extended(self, X: Array, kept: slice | Indices, new: Array) -> Array:
        stop = self._first + len(X) + len(new)
        if X is self._rows and isinstance(kept, slice) and stop <= len(self._buffer):
            first, buffer = self._first + kept.start, self._buffer
        else:
            old = X[kept]
            first, stop = 0, len(old) + len(new)
            buffer = np.empty((stop + int(SPARE_SHARE * stop) + FEW_ROWS, X.shape[1]))
            buffer[: len(old)] = old
        buffer[stop - len(new) : stop] = new
        self._buffer, self._first, self._rows = buffer, first, buffer[first:stop]
        return self._rows

    def can_follow(self, slide: Slide, general: General, index: int) -> bool:
        """Tell whether g alone is in a Cholesky factor that can take the slide accurately."""
        system, form = _dense_solver(general), general.form
        if system is None or form.g is not form.kernels[index] or not len(slide.added):
            return False
        rounding, squares = self._rounding_after(slide, system)
        return bool((rounding <= MOST_ROUNDING * squares).all())

    def _rounding_after(self, slide: Slide, system: DenseKKT) -> tuple[Array, Array]:
        """Return the rounding of each column of (X, d) after the slide, and its squared norm."""
        d = np.full(slide.before.X.shape[0], slide.before.d)
        peak = np.append(system.hessian.diagonal(), slide.scale * inner(d, d))
        peak += (slide.added**2).sum(axis=0)
        rounding = peak + (self._rounding if system is self._system else 0.0)
        return rounding, peak - (slide.removed**2).sum(axis=0)

    def follow(self, slide: Slide, general: General) -> Kernel:
        """Change the factor, and return a kernel that needs no pass over the rows."""
        system = _dense_solver(general)
        assert system is not None and isinstance(general, Standard)
        added, removed, d = slide.added, slide.removed, slide.after.d
        if system is self._system and self._summed is slide.before.d:
            correlation = self._correlation + np.einsum("ij,i", added[:, :-1], added[:, -1])
            correlation -= np.einsum("ij,i", removed[:, :-1], removed[:, -1])
        else:
            correlation = slide.scale * as_operator(slide.after.X, "X").rmatvec(d)
        self._rounding, self._system = self._rounding_after(slide, system)[0], system
        self._correlation, self._summed = correlation, d
        system.exchange(added[:, :-1].copy(), removed[:, :-1].copy())
        general.program.follow(system.hessian.diagonal())
        gram = Dense(system.hessian, symmetric=True)
        return QuadraticForm(gram, -correlation, 1.0, slide.scale * inner(d, d) / 2)


def _dense_solver(general: General) -> DenseKKT | None:
    solver = general.program.sole_solver() if isinstance(general, Standard) else None
    return solver if isinstance(solver, DenseKKT) else None


def _as_new_rows(add_rows: Any, features: int) -> tuple[Matrix, Array]:
    if add_rows is None:
        return np.empty((0, features)), np.empty(0)
    if not isinstance(add_rows, tuple) or len(add_rows) != 2:
        raise TypeError("add_rows must be a tuple (X, d)")
    X, d = add_rows
    if not (sparse.issparse(X) and X.ndim == 2):
        X = np.atleast_2d(as_real(X, "add_rows' X"))
    X = as_matrix(X, "add_rows' X")
    if X.shape[1] != features:
        raise ValueError(f"add_rows' X must have {features} columns, not {X.shape[1]}")
    return X, as_vector(np.atleast_1d(as_real(d, "add_rows' d")), "add_rows' d", X.shape[0])


def _as_positions(remove_rows: Any, count: int) -> Indices:
    """Return them in rising order."""
    if remove_rows is None or isinstance(remove_rows, numbers.Number):
        positions = np.arange(min(as_count(remove_rows or 0, "remove_rows", 0), count + 1))
    else:
        positions = np.asarray(remove_rows) if len(remove_rows) else np.arange(0)
        if positions.ndim != 1 or positions.dtype.kind not in "iu":
            raise TypeError("remove_rows must be a count of the oldest rows, or positions")
    if len(positions) and not -count <= positions.min() <= positions.max() < count:
        raise ValueError(f"remove_rows goes beyond the {count} rows that there are")
    distinct = np.unique(positions % count) if len(positions) > 1 else positions % count
    if len(distinct) < len(positions):
        raise ValueError("remove_rows names a row twice")
    return distinct

"""Find the components of min g(y) + f(Ky), and first units for its variables and rows."""

from collections.abc import Callable

import numpy as np

from vmip._admm.stopping.components import label_components
from vmip._admm.stopping.ruiz import Equilibration
from vmip._admm.stopping.scaling import Scaling
from vmip._base.types import Array, Indices
from vmip._kernels.base import Kernel
from vmip._operators.base import Operator
from vmip._operators.composite import Gram
from vmip._operators.rows import Rows
from vmip._operators.spectrum import estimated_squares

DIFFERENCE = 1e-6  # the step of a difference quotient
FEW_VARIABLES = 50  # up to here, a quotient for each costs less than the iterations that it saves


def equilibrate(
    g: Kernel, K: Operator, f: Kernel, rows: Rows | None, shape: Array | None
) -> Scaling:
    """The rows of one block of f take units in proportion to `shape`, or else equal ones."""
    curvature, labels = curvature_of(g), _components(g, K, f, rows)
    if rows is None:
        units = _probed_units(K, curvature)
    else:
        units = Equilibration(rows, curvature, labels).units()
    blocks = f.blocks()
    if blocks is not None:
        own, shape = units[g.size :], np.ones(K.rows) if shape is None else shape
        _pool(own, blocks, shape)
        if rows is not None and _follow_blocks(units, rows, blocks, curvature):
            _pool(own, blocks, shape)
    return Scaling(units, curvature, labels, g.design() is not None)


def _pool(units: Array, blocks: Indices, shape: Array) -> None:
    means = np.bincount(blocks, np.log(units / shape)) / np.bincount(blocks).clip(1)
    units[:] = shape * np.exp(means)[blocks]


def _follow_blocks(units: Array, rows: Rows, blocks: Indices, curvature: Array) -> bool:
    """A variable that stands alone in all of its rows takes its unit from a block that holds it.

    Tell whether that changed any unit.
    """
    n, (row, column, entry) = len(curvature), rows.singles
    wanted = units[n + row] / abs(entry)
    moved = (np.bincount(blocks)[blocks[row]] > 1) & (abs(np.log2(wanted / units[column])) > 1)
    if moved.any():
        shared = rows.weighted_squares((rows.counts > 1).astype(float))
        moved &= (curvature[column] == 0) & (shared[column] == 0)
        units[column[moved]] = wanted[moved]
    if moved.any():
        units[n + row] = abs(entry) * units[column]
    return bool(moved.any())


def curvature_of(g: Kernel) -> Array:
    """Return the diagonal of g's Hessian, or of a bound on it, or an estimate of either."""
    Q, X = g.hessian, g.design()
    if Q is not None and (diagonal := Q.diagonal()) is not None:
        return np.maximum(diagonal, 0.0)
    if isinstance(Q, Gram):
        return Q.root.weighted_squares(np.full(Q.root.rows, Q.scale))
    if X is not None:
        return X.weighted_squares(g.curvatures_at(np.zeros(g.size)))
    product = hessian_product(g)
    if g.size <= FEW_VARIABLES:
        found = np.array([product(v)[j] for j, v in enumerate(np.eye(g.size))])
    else:
        found = np.sqrt(estimated_squares(product, g.size))
    return np.where(np.isfinite(found), found.clip(0), 0.0)


def hessian_product(g: Kernel) -> Callable[[Array], Array]:
    """Return the product with g's Hessian or its bound, or else a difference quotient at zero."""
    if g.hessian is not None:
        return g.hessian.matvec
    gradient = g.gradient_at(np.zeros(g.size))
    return lambda v: (g.gradient_at(DIFFERENCE * v) - gradient) / DIFFERENCE


def _components(g: Kernel, K: Operator, f: Kernel, rows: Rows | None) -> Indices:
    couplings = g.couplings()
    if rows is None or couplings is None or not all(X.explicit for X, _ in couplings):
        return np.zeros(sum(K.shape), np.intc)
    return label_components(couplings, rows, f.ties())


def _probed_units(K: Operator, curvature: Array) -> Array:
    squares = curvature if curvature.all() else K.weighted_squares(np.ones(K.rows))
    columns = _filled(squares) ** -0.5
    rows = estimated_squares(lambda v: K.matvec(columns * v), K.columns)
    return np.concatenate([columns, np.sqrt(_filled(rows))])


def _filled(squares: Array) -> Array:
    return np.where(squares > 0, squares, squares.max() or 1.0)

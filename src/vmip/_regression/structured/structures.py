"""The penalties and constraints of the structured models, from their users' arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from vmip._base.groups import as_groups
from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import (
    as_bound_pair,
    as_bounds,
    as_entries,
    as_matrix,
    as_number,
    as_weights,
)
from vmip._regression.structured.model import Structure


def _identity(features: int) -> Matrix:
    return sparse.eye_array(features, format="csr")


def _weights(weights: ArrayLike | None, name: str, count: int) -> Array:
    return np.full(count, 1.0 if weights is None else as_weights(weights, name, count))


def _on_features(matrix: MatrixLike, name: str, features: int) -> Matrix:
    matrix = as_matrix(matrix, name)
    if matrix.shape[1] != features:
        raise ValueError(f"{name} must have {features} columns, as X has, not {matrix.shape[1]}")
    return matrix


def generalized(
    features: int, D: MatrixLike = None, penalty_weights: ArrayLike | None = None, **_: Any
) -> Structure:
    D = _identity(features) if D is None else _on_features(D, "D", features)
    weights = _weights(penalty_weights, "penalty_weights", D.shape[0])
    if D.shape[0] == 0:  # one idle row spares every part the empty case
        return Structure(sparse.csr_array((1, features)), np.zeros(1))
    return Structure(D, weights)


def _differences(features: int, edges: ArrayLike | None) -> Matrix:
    if edges is None:
        return _identity(features)[1:] - _identity(features)[:-1]
    pairs = np.asarray(edges) if np.size(edges) else np.empty((0, 2), int)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise ValueError("edges must be pairs of feature indices, of shape (n_edges, 2)")
    if pairs.size and (pairs.min() < 0 or pairs.max() >= features):
        raise ValueError(f"edges has an index outside [0, {features})")
    where = np.repeat(np.arange(len(pairs)), 2), pairs.ravel()
    return sparse.csr_array((np.tile([-1.0, 1.0], len(pairs)), where), (len(pairs), features))


def fused(
    features: int,
    edges: ArrayLike | None,
    l1_ratio: float,
    edge_weights: ArrayLike | None,
    **_: Any,
) -> Structure:
    ratio, D = as_number(l1_ratio, "l1_ratio", 0, 1, "[]"), _differences(features, edges)
    weights = (1 - ratio) * _weights(edge_weights, "edge_weights", D.shape[0])
    if ratio:
        D = sparse.vstack([D, _identity(features)])
        weights = np.append(weights, np.full(features, ratio))
    return generalized(features, D, weights)


def overlapping(features: int, groups: Any, group_weights: ArrayLike | None, **_: Any) -> Structure:
    starts, members = as_groups(groups, features, overlap=True)
    weights = _weights(group_weights, "group_weights", len(starts) - 1)
    return Structure(_identity(features)[members], weights, starts)


def constrained(
    features: int,
    constraint: str | None,
    A_eq: MatrixLike | None,
    b_eq: ArrayLike | None,
    A_ub: MatrixLike | None,
    b_ub: ArrayLike | None,
    bounds: Any,
    penalty_weights: ArrayLike | None,
    **_: Any,
) -> Structure:
    structure = generalized(features, None, penalty_weights)
    structure.constraints += _named(features, constraint)
    for matrix, side, kind in ((A_eq, b_eq, "eq"), (A_ub, b_ub, "ub")):
        if matrix is None and side is not None:
            raise ValueError(f"b_{kind} needs A_{kind}")
        if matrix is not None:
            matrix = _on_features(matrix, f"A_{kind}", features)
            side = as_entries(0.0 if side is None else side, f"b_{kind}", matrix.shape[0])
            structure.constraints.append((matrix, side if kind == "eq" else -np.inf, side))
    if bounds is not None:
        limits = as_bounds(*as_bound_pair(bounds), ("bounds[0]", "bounds[1]"), features)
        structure.constraints.append((_identity(features), *limits))
    return structure


def _named(features: int, constraint: str | None) -> list[tuple[Matrix, Any, Any]]:
    total = np.ones((1, features))
    match constraint:
        case None:
            return []
        case "sum_zero":
            return [(total, 0.0, 0.0)]
        case "simplex":
            return [(total, 1.0, 1.0), (_identity(features), 0.0, np.inf)]
        case "increasing":
            return [(_differences(features, None), 0.0, np.inf)]
        case "decreasing":
            return [(_differences(features, None), -np.inf, 0.0)]
    raise ValueError(
        'constraint must be "sum_zero", "simplex", "increasing" or "decreasing", '
        f"not {constraint!r}"
    )

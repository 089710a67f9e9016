"""Take weighted means off data, without losing the digits of a small spread."""

from typing import Any

import numpy as np
from scipy import sparse

from vmip._base.types import Array, Matrix


def centre(y: Array, weights: Array) -> Any:
    """Take the weighted mean off y, or off each of its rows, in place, and return it."""
    origin = y[..., weights.argmax(), None].copy()  # a constant then becomes zero exactly
    y -= origin
    mean = np.einsum("...i,i", y, weights)[..., None]
    y -= mean
    return (origin + mean)[..., 0]


def centre_full_columns(X: Matrix, weights: Array) -> tuple[Matrix, Array | float]:
    """Shift the columns that have no implicit zero, since their means can dwarf their spread."""
    weighted = np.count_nonzero(weights)
    candidates = np.flatnonzero(np.diff(X.indptr) >= weighted)
    if not candidates.size:
        return X, 0.0
    data, offsets = X.data.astype(float), np.zeros(X.shape[1])
    for j in candidates:
        stored = slice(X.indptr[j], X.indptr[j + 1])
        own = weights[X.indices[stored]]
        if np.count_nonzero(own) == weighted and np.isfinite(data[stored]).all():
            offsets[j] = centre(data[stored], own)
    return sparse.csc_array((data, X.indices, X.indptr), X.shape), offsets

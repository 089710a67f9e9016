"""From coefficients to predictions."""

from typing import Any

import numpy as np
from scipy import sparse, special

from vmip._base.types import Array, Matrix

BLOCK_ENTRIES = 2**17  # of float32 that are turned to float64 at once, which is a megabyte


def linear_scores(X: Matrix, coef: Array, intercept: Any) -> Array:
    """Return X coefᵀ + intercept, summed in float64. NumPy would copy all of a float32 X."""
    if getattr(X, "dtype", None) != np.float32 or not (sparse.issparse(X) or type(X) is np.ndarray):
        return X @ coef.T + intercept
    by_columns = sparse.issparse(X) and X.format == "csc"
    lines = X.shape[1] if by_columns else X.shape[0]
    entries = max(BLOCK_ENTRIES, X.shape[0] * by_columns)
    step = max(entries * lines // max(X.size, 1), 1)
    scores = np.zeros((X.shape[0], *coef.shape[:-1])) + intercept
    for first in range(0, lines, step):
        part = slice(first, first + step)
        if by_columns:
            scores += X[:, part] @ coef.T[part]
        else:
            scores[part] += X[part] @ coef.T
    return scores


def log_probabilities(scores: Array) -> Array:
    """The last axis has a score for each class, or one for the second of two against the first."""
    if scores.shape[-1] == 1:
        return special.log_expit(np.concatenate([-scores, scores], axis=-1))
    return special.log_softmax(scores, axis=-1)


def feature_sizes(coefs: Array) -> Array:
    """For each alpha, return a feature's coefficient, or the norm of its several."""
    if coefs.ndim == 2 or coefs.shape[1] == 1:
        return coefs.reshape(len(coefs), -1)
    return np.linalg.norm(coefs, axis=1)

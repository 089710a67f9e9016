"""Check regression data, and wrap X without a copy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from vmip._base.types import Array, Indices, Matrix, MatrixLike
from vmip._base.validate import as_matrix, as_real, as_vector, as_weights, require_finite


def as_samples(X: MatrixLike, *, finite: bool = True, single: bool = False) -> Matrix:
    X = as_matrix(X, "X", finite=finite, single=single)
    if 0 in X.shape:
        raise ValueError(f"X must have at least one row and one column, not shape {X.shape}")
    return X


def as_sample_weights(sample_weight: ArrayLike | None, samples: int) -> Array:
    """Return weights that sum to 1."""
    if sample_weight is None:
        return np.full(samples, 1 / samples)
    weights = np.full(samples, as_weights(sample_weight, "sample_weight", samples))
    if not weights.any():
        raise ValueError("sample_weight must have at least one weight above zero")
    weights /= weights.max()
    return weights / weights.sum()


def as_responses(y: ArrayLike, samples: int) -> Array:
    """Return a copy of y, with one row for each task."""
    y = as_real(y, "y")
    if y.ndim != 2 or len(y) != samples or y.size == 0:
        raise ValueError(f"y must have shape ({samples}, n_tasks), not {y.shape}")
    require_finite(y, "y")
    return np.array(y.T, order="C")


def as_classes(y: ArrayLike, samples: int) -> tuple[Any, Indices]:
    """Return the sorted labels, and each sample's place among them."""
    labels = np.asarray(y) if not sparse.issparse(y) else as_real(y, "y")
    is_text = labels.dtype.kind in "OSU" and not any(label != label for label in labels.flat)
    as_vector(np.zeros(labels.shape) if is_text else y, "y", samples)
    return np.unique(labels.ravel(), return_inverse=True)


def as_labels(y: ArrayLike, weights: Array, fit_intercept: bool) -> tuple[Any, Array]:
    """Return the two labels, and ±1 for each sample, with 1 for the larger."""
    classes, places = as_classes(y, len(weights))
    if len(classes) > 2:
        raise ValueError("y must have two classes; vmip.multinomial takes more")
    if len(classes) == 1:
        places += not isinstance(classes[0], str | bytes) and bool(classes[0] > 0)
    if fit_intercept and np.ptp(places[weights > 0]) == 0:
        raise ValueError(
            "y must have two classes with positive weight, or the intercept is infinite"
        )
    return classes[[0, -1]], 2.0 * places - 1


def as_start(warm_start: Any, shape: tuple[int, ...]) -> Array:
    coef = as_real(getattr(warm_start, "coef", warm_start), "warm_start")
    if coef.shape != shape:
        raise ValueError(f"warm_start must be a result, or coefficients of shape {shape}")
    require_finite(coef, "warm_start")
    return coef


def explain_overflow(X: Matrix) -> ValueError:
    """Name the cause of a sum over the data that is not finite."""
    if X is not None:
        as_matrix(X, "X", single=True)
    return ValueError(
        "X or y is too large or too small for its squares to fit in float64; rescale it"
    )

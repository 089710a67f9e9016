"""Turn what users pass into float64 arrays and plain numbers, or say what is wrong with it."""

import math
import numbers
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from vmip._base.scan import extremes, finite_copy, is_symmetric, symmetrized
from vmip._base.sparse import as_compressed, from_sparse_frame, well_formed
from vmip._base.types import Array, Matrix, MatrixLike

LARGEST_INDEX = 2**31 - 1  # BLAS integers
# Sums in float32, six printed digits, and the inverse at a condition of 1e10 stay below this.
SYMMETRY_TOLERANCE = 5e-5
FLOAT = np.dtype(np.float64)


def as_number(
    value: Any, name: str, low: float = 0.0, high: float = math.inf, ends: str = "[)"
) -> float:
    """Return a real number in an interval, whose `ends` are brackets as in mathematics."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not isinstance(value, float | numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    value = float(value)
    above = value >= low if ends[0] == "[" else value > low
    below = value <= high if ends[1] == "]" else value < high
    if not (above and below):
        raise ValueError(f"{name} must be in {ends[0]}{low:g}, {high:g}{ends[1]}, not {value}")
    return value


def as_positive(value: Any, name: str) -> float:
    return as_number(value, name, ends="()")


def as_count(value: Any, name: str, least: int = 1) -> int:
    if not isinstance(value, int | numbers.Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return min(int(value), 2**62)


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def as_real(value: Any, name: str, *, single: bool = False) -> Array:
    """Return a float64 array of any shape, with no needless copy. `single` allows float32 too."""
    if type(value) is np.ndarray and value.dtype is FLOAT and value.flags.aligned:
        return value
    if value is None:
        raise TypeError(f"{name} must be an array of real numbers, not None")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or drop them")
    if sparse.issparse(value):
        value = well_formed(value, name).toarray()
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            return np.require(array, None if single and array.dtype == "f4" else FLOAT, "A")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None
    raise TypeError(f"{name} must hold real numbers, not {array.dtype}")


def require_finite(array: Array, name: str) -> None:
    low, high = extremes(array)  # they show any NaN or infinity, and need no mask
    if not (low > -math.inf and high < math.inf):
        raise ValueError(f"{name} contains NaN or infinity; remove or replace those entries")


def as_vector(value: Any, name: str, size: int | None = None, *, finite: bool = True) -> Array:
    """Return a copy as a vector; a single row or column counts as one."""
    if (vector := finite_copy(value, size)) is not None:
        return vector
    vector = _flattened(as_real(value, name), name, size)
    if finite:
        require_finite(vector, name)
    return vector


def _flattened(array: Array, name: str, size: int | None) -> Array:
    if not (array.ndim == 1 or (array.ndim == 2 and 1 in array.shape)):
        raise ValueError(f"{name} must be a vector, not of shape {array.shape}")
    if size is not None and array.size != size:
        raise ValueError(f"{name} must have {size} entries, not {array.size}")
    return array.flatten()


def as_entries(value: Any, name: str, size: int | None = None, *, finite: bool = True) -> Array:
    """Return one number for every entry (of shape ()), or a vector."""
    if (vector := finite_copy(value, size)) is not None:
        return vector
    array = as_real(value, name)
    if array.ndim:
        array = _flattened(array, name, size)
    if finite:
        require_finite(array, name)
    elif math.isnan(extremes(array)[0]):
        raise ValueError(f"{name} contains NaN; use ±inf for no bound")
    return array if array.ndim else array.copy()


def as_weights(value: Any, name: str, size: int | None = None) -> Array:
    weights = as_entries(value, name, size)
    if extremes(weights)[0] < 0:
        raise ValueError(f"{name} must not be negative")
    return weights


def as_bounds(
    lower: Any, upper: Any, names: tuple[str, str], size: int | None = None
) -> tuple[Array, Array]:
    """Return the two sides of a non-empty box, where None stands for no bound."""
    lower = as_entries(-np.inf if lower is None else lower, names[0], size, finite=False)
    size = lower.size if lower.ndim else size
    upper = as_entries(np.inf if upper is None else upper, names[1], size, finite=False)
    if extremes(lower)[1] == math.inf or extremes(upper)[0] == -math.inf:
        raise ValueError(f"{names[0]} must be below inf, and {names[1]} above -inf")
    if np.count_nonzero(lower > upper):
        raise ValueError(f"{names[0]} must not exceed {names[1]}")
    return lower, upper


def as_bound_pair(bounds: Any) -> tuple[Any, Any]:
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise TypeError("bounds must be a pair (lower, upper)")
    return bounds[0], bounds[1]


def is_operator(value: Any) -> bool:
    return isinstance(value, LinearOperator) or hasattr(value, "matvec")


def as_matrix(value: MatrixLike, name: str, *, finite: bool = True, single: bool = False) -> Matrix:
    """Return a contiguous array, a canonical CSR or CSC array, or the operator itself.

    With `single`, entries in float32 stay so.
    """
    value = value if type(value) is np.ndarray else from_sparse_frame(value)
    if type(value) is np.ndarray or not (sparse.issparse(value) or is_operator(value)):
        value = as_real(value, name, single=single)
    shape = getattr(value, "shape", ())
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix, with two dimensions, not of shape {shape}")
    if max(shape) > LARGEST_INDEX:
        raise ValueError(f"{name} has shape {shape}; BLAS allows {LARGEST_INDEX} at most")
    if isinstance(value, np.ndarray):
        matrix = entries = value if value.flags.forc else np.ascontiguousarray(value)
    elif sparse.issparse(value):
        matrix = as_compressed(value, name, single)
        entries = matrix.data
    elif np.dtype(getattr(value, "dtype", None)).kind == "c":
        raise TypeError(f"{name} is a complex operator; stack its real and imaginary parts")
    else:
        return value
    if finite:
        require_finite(entries, name)
    return matrix


def as_symmetric(value: MatrixLike, name: str) -> Matrix:
    """Return a symmetric matrix that was given whole, or as either triangle."""
    matrix = as_matrix(value, name)
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be square, not of shape {matrix.shape}")
    if is_operator(matrix) or matrix.shape[0] == 0:
        return matrix
    dense = isinstance(matrix, np.ndarray)
    whole = symmetrized(matrix, SYMMETRY_TOLERANCE) if dense else _symmetrized_sparse(matrix, name)
    if whole is None:
        raise ValueError(f"{name} is not symmetric; pass the whole of it, or one triangle")
    return whole


def _symmetrized_sparse(matrix: Matrix, name: str) -> Matrix | None:
    """The same as `symmetrized`, by sparse operations."""
    if is_symmetric(matrix):
        return matrix
    upper, lower = sparse.triu(matrix, 1), sparse.tril(matrix, -1)
    if not (upper.data.any() and lower.data.any()):
        return as_matrix(matrix + (upper + lower).T, name)
    roots = np.sqrt(SYMMETRY_TOLERANCE * np.abs(matrix.diagonal()))
    excess = (abs(matrix - matrix.T) - SYMMETRY_TOLERANCE * abs(matrix)).tocoo()
    is_rounding = (excess.data <= roots[excess.row] * roots[excess.col]).all()
    return as_matrix((matrix + matrix.T) / 2, name) if is_rounding else None

"""Sparse input. Compiled code follows its index arrays blindly, and so does SciPy's own."""

from typing import Any

import numpy as np
from scipy import sparse

from vmip._base.types import Matrix


def well_formed(matrix: Matrix, name: str) -> Matrix:
    """Return it as CSR, CSC or COO, after checking all of its structure."""
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {matrix.dtype}")
    try:
        if matrix.format in ("csr", "csc", "bsr"):
            _check_compressed(matrix)
        elif matrix.format == "lil":
            _check_lists(matrix)
        elif matrix.format == "dia":  # building it anew checks it, here and below
            matrix = sparse.dia_array((matrix.data, matrix.offsets), shape=matrix.shape)
        if matrix.format in ("csr", "csc"):
            return matrix
        entries = matrix.tocoo()
        return sparse.coo_array((entries.data.astype(float), entries.coords), shape=matrix.shape)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} is a malformed sparse matrix: {error}") from None


def from_sparse_frame(frame: Any) -> Any:
    """Return a pandas DataFrame as a CSC array if it is mostly sparse, and all else as it is."""
    if not hasattr(frame, "iloc") or frame.ndim != 2:
        return frame
    kept = [hasattr(kind, "fill_value") and kind.fill_value == 0 for kind in frame.dtypes]
    kept = [flag is True or flag is np.True_ for flag in kept]  # a missing value gives neither
    if 2 * sum(kept) <= len(kept):
        return frame
    rows, values = [], []
    for is_sparse, (_, column) in zip(kept, frame.items(), strict=True):
        values.append(column.array.sp_values if is_sparse else np.asarray(column, float))
        rows.append(column.array.sp_index.indices if is_sparse else np.arange(len(frame)))
    parts = np.concatenate(values), np.concatenate(rows), np.cumsum([0, *map(len, rows)])
    return sparse.csc_array(parts, shape=frame.shape)


def as_compressed(matrix: Matrix, name: str, single: bool = False) -> Matrix:
    """Return a canonical CSR or CSC array of float64, without a copy if it is one."""
    matrix = well_formed(matrix, name)
    matrix = matrix.tocsc() if matrix.format == "coo" else matrix
    count = matrix.indptr[-1]
    precision = np.float32 if single and matrix.dtype == np.float32 else np.float64
    data = np.require(matrix.data[:count], precision, ["C", "A"])
    kind = sparse.csr_array if matrix.format == "csr" else sparse.csc_array
    matrix = kind((data, matrix.indices[:count], matrix.indptr), shape=matrix.shape)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _check_compressed(matrix: Matrix) -> None:
    block = matrix.data.shape[1:] if matrix.format == "bsr" else (1, 1)
    shape = (1, *matrix.shape)[-2:]
    if matrix.data.ndim != (3 if matrix.format == "bsr" else 1) or 0 in block:
        raise ValueError(f"data cannot have shape {matrix.data.shape}")
    major, minor = shape[0] // block[0], shape[1] // block[1]
    if matrix.format == "csc":
        major, minor = minor, major
    starts, indices = matrix.indptr, matrix.indices
    if starts.dtype.kind != "i" or indices.dtype.kind != "i" or indices.ndim != 1:
        raise ValueError("indptr and indices must be vectors of integers")
    if starts.shape != (major + 1,) or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        raise ValueError(f"indptr must rise from 0, in {major + 1} entries")
    if starts[-1] > min(len(indices), len(matrix.data)):
        raise ValueError("indptr points past the end of the data")
    used = indices[: starts[-1]]
    if used.size and (used.min() < 0 or used.max() >= minor):
        raise ValueError(f"indices must be in [0, {minor})")


def _check_lists(matrix: Matrix) -> None:
    lengths = [list(map(len, lists)) for lists in (matrix.rows, matrix.data)]
    if lengths[0] != lengths[1] or len(lengths[0]) != matrix.shape[0]:
        raise ValueError("rows and data must have a list for each row, of the same length")

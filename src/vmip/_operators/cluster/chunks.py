"""Row chunks, and sums over them. Dask does all scheduling, transport and recovery."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import sparse

from vmip._base.memory import memory_limit
from vmip._base.types import Array, Matrix
from vmip._base.validate import as_matrix, as_real, require_finite

FAN_IN = 8  # partial sums that one task adds up
KEPT_SHARE = 0.25  # of the workers' memory, up to which lazy chunks are kept between passes

Chunked = Any  # a Dask array


def is_chunked(value: Any) -> bool:
    return type(value).__module__.startswith("dask")


def _as_array(value: Chunked, name: str) -> Chunked:
    if not hasattr(value, "chunks"):
        raise TypeError(f"{name} must be a Dask array; use {name}.to_dask_array(lengths=True)")
    if np.isnan(value.shape).any():
        raise ValueError(f"{name} has chunks of unknown size; use {name}.compute_chunk_sizes()")
    return value


def as_chunked(X: Chunked) -> Chunked:
    """Return X in chunks of whole rows."""
    if _as_array(X, "X").ndim != 2 or 0 in X.shape:
        raise ValueError(f"X must have at least one row and one column, not shape {X.shape}")
    if X.dtype.kind not in "biuf":
        raise TypeError(f"X must hold real numbers, not {X.dtype}")
    return X.rechunk({1: -1})


def as_chunked_column(value: Any, name: str, X: Chunked, *, several: bool = False) -> Chunked:
    """Return one value for each row, or with `several` a row of them, in the chunks of X."""
    import dask.array as da

    value = _as_array(value, name) if is_chunked(value) else np.asarray(value)
    if value.ndim == 0 and not several:
        return da.full((X.shape[0], 1), value[()], chunks=(X.chunks[0], 1))
    value = value[:, None] if value.ndim == 1 and not several else value
    if value.ndim != 2 or value.shape[0] != X.shape[0] or not (several or value.shape[1] == 1):
        expected = f"({X.shape[0]}, n_tasks)" if several else f"({X.shape[0]},)"
        raise ValueError(f"{name} must have shape {expected}, not {value.shape}")
    chunks = (X.chunks[0], -1)
    return value.rechunk(chunks) if is_chunked(value) else da.from_array(value, chunks)


def worker_limits() -> list[float]:
    """Return the bytes that each worker may hold; with no client, this process is the worker."""
    try:
        from distributed import default_client

        workers = default_client().scheduler_info(n_workers=-1)["workers"].values()
    except (ImportError, ValueError):
        workers = []
    return [worker["memory_limit"] or memory_limit() for worker in workers] or [memory_limit()]


class Chunks:
    """The rows of X, y and the sample weights, which nothing here brings to the client."""

    def __init__(self, X: Chunked, y: Any, weights: Any = None, *, several: bool = False) -> None:
        self.samples, self.features = X.shape
        self.X, self.y = X, as_chunked_column(y, "y", X, several=several)
        self.weights = as_chunked_column(1.0 if weights is None else weights, "sample_weight", X)
        self.round_trips = self.bytes = 0
        self._blocks = self._split()

    def _split(self) -> list[Any]:
        # Unfused, a lazy y that is made from X shares its chunks, and so the one pass.
        parts = (a.to_delayed(optimize_graph=False)[:, 0] for a in (self.X, self.y, self.weights))
        return list(zip(*parts, strict=True))

    def relabel(self, positive: Any) -> None:
        """Make y 1 where it has this label, and −1 elsewhere."""
        self.y = self.y.map_blocks(_signs, positive, dtype=float)
        self._blocks = self._split()

    def rescale(self, factors: Array) -> None:
        """Multiply each column of X by its factor, chunk by chunk as it is read."""
        self.X = self.X.map_blocks(
            partial(_scaled, factors=factors), meta=self.X._meta, dtype=float
        )
        self._blocks = self._split()

    def keep(self, stored_bytes: float) -> None:
        """Prepare for many passes: leave y with the workers, and X too if it fits with ease."""
        import dask

        if stored_bytes <= KEPT_SHARE * sum(worker_limits()):
            self.X, self.y, self.weights = dask.persist(self.X, self.y, self.weights)
        else:
            self.y, self.weights = dask.persist(self.y, self.weights)
        self._blocks = self._split()

    def total(self, function: Callable[..., Any], *arguments: Any, with_X: bool = True) -> Any:
        """Return the sum of ``function(X, y, weights, *arguments)``, in one round trip.

        The order of the additions is fixed, so the bits do not depend on the workers.
        """
        from dask import delayed

        shared = delayed(arguments, traverse=False)  # sent once, and once to each worker
        parts = [
            delayed(_apply)(function, X if with_X else None, y, weights, shared)
            for X, y, weights in self._blocks
        ]
        while len(parts) > 1:
            parts = [delayed(_add)(*parts[i : i + FAN_IN]) for i in range(0, len(parts), FAN_IN)]
        total = parts[0].compute()
        self.round_trips += 1
        self.bytes += sum(getattr(part, "nbytes", 0) for part in (*arguments, total))
        return total

    def traffic(self) -> dict[str, int]:
        return {"round_trips": self.round_trips, "bytes": self.bytes}


def _signs(labels: Any, positive: Any) -> Array:
    return np.where(labels == positive, 1.0, -1.0)


def _scaled(X: Any, factors: Array) -> Matrix:
    return X.tocsr() @ sparse.diags_array(factors) if hasattr(X, "tocsr") else X * factors


def _add(*parts: Any) -> Any:
    return reduce(operator.add, parts)


def _apply(function: Callable[..., Any], X: Any, y: Any, weights: Any, arguments: Any) -> Any:
    X = X.tocsr() if hasattr(X, "tocsr") and not sparse.issparse(X) else X
    y = as_real(y, "y") if sparse.issparse(y) else y
    weights = as_real(weights, "sample_weight").ravel()
    return function(None if X is None else as_matrix(X, "X", finite=False), y, weights, *arguments)


def require_valid(X: Matrix, y: Array, weights: Array) -> None:
    require_finite(X.data if sparse.issparse(X) else X, "X")
    require_finite(y, "y")
    require_finite(weights, "sample_weight")
    if (weights < 0).any():
        raise ValueError("sample_weight must not be negative")

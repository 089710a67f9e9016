"""Smooth losses of a linear model Xy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.types import Array, MatrixLike
from vmip._base.validate import as_entries, as_matrix, as_positive, as_weights
from vmip._kernels.base import Kernel
from vmip._kernels.chunked import least_squares_kernel
from vmip._kernels.losses import HuberLoss, LogisticLoss, PoissonLoss
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kernels.smooth import Composed
from vmip._operators import as_operator
from vmip._operators.base import Diagonal
from vmip._operators.cluster.chunks import Chunks, as_chunked, as_chunked_column, is_chunked
from vmip.functions._base import Function, common_size


class _Loss(Function):
    _vector, _vector_holder = "d", Composed

    def __init__(self, X: MatrixLike | None, d: ArrayLike) -> None:
        self.X = None if X is None else as_matrix(X, "X")
        self.d = self._as_data(d, None if self.X is None else self.X.shape[0])

    def _as_data(self, d: ArrayLike, rows: int | None) -> Array:
        return as_entries(d, "d", rows)

    def _as_vector(self, value: ArrayLike, size: int) -> Any:
        return self._as_data(value, size if self.X is None else self.X.shape[0])

    @property
    def size(self) -> int | None:
        return common_size(d=self.d) if self.X is None else self.X.shape[1]

    def _loss(self, rows: int, scale: float) -> Kernel:
        raise NotImplementedError

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        if self.X is None:
            return self._loss(size, scale)
        return Composed(self._loss(self.X.shape[0], scale), as_operator(self.X, "X"))


class LeastSquares(_Loss):
    """½ ‖Xy − d‖².

    Parameters
    ----------
    X : matrix, Dask array or None
        None stands for the identity.
    d : array_like

    Examples
    --------
    >>> from vmip.functions import LeastSquares
    >>> LeastSquares([[1.0, 2.0], [0.0, 1.0]], [1.0, 1.0])([1.0, 1.0])
    2.0
    """

    def __init__(self, X: MatrixLike | None, d: ArrayLike) -> None:
        if is_chunked(X):
            self.X = as_chunked(X)
            self.d = self._as_data(d, self.X.shape[0])
        else:
            super().__init__(X, d)

    def _as_data(self, d: ArrayLike, rows: int | None) -> Array:
        if is_chunked(self.X) and is_chunked(d):
            return as_chunked_column(d, "d", self.X)
        return super()._as_data(d, rows)

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        if is_chunked(self.X):
            return least_squares_kernel(Chunks(self.X, self.d), scale)
        X = Diagonal(1.0, size) if self.X is None else as_operator(self.X, "X")
        if isinstance(X, Diagonal) and X.entries.all():
            return DiagonalQuadratic(size, scale * X.entries**2, self.d / X.entries)
        return Composed(DiagonalQuadratic(X.rows, scale, self.d), X)


class Huber(_Loss):
    """Σ ρ((Xy − d)ᵢ), where ρ(r) = r²/2 for |r| ≤ delta, and delta · (|r| − delta/2) beyond.

    Parameters
    ----------
    X : matrix or None
        None stands for the identity.
    d : float or array_like
    delta : float
        Positive.

    Examples
    --------
    >>> from vmip.functions import Huber
    >>> Huber(delta=1.0)([0.5, 3.0])
    2.625
    """

    def __init__(
        self, X: MatrixLike | None = None, d: ArrayLike = 0.0, *, delta: float = 1.0
    ) -> None:
        super().__init__(X, d)
        self.delta = as_positive(delta, "delta")

    def _loss(self, rows: int, scale: float) -> Kernel:
        return HuberLoss(rows, self.d, scale, self.delta)


class Logistic(_Loss):
    """Σ log(1 + exp(−labelsᵢ · (Xy)ᵢ)).

    Parameters
    ----------
    X : matrix or None
        None stands for the identity.
    labels : array_like
        −1 and 1, or 0 and 1.

    Examples
    --------
    >>> from vmip.functions import Logistic
    >>> Logistic(None, [1, -1]).gradient([0.0, 0.0])
    array([-0.5,  0.5])
    """

    def __init__(self, X: MatrixLike | None, labels: ArrayLike) -> None:
        super().__init__(X, labels)

    def _as_data(self, d: ArrayLike, rows: int | None) -> Array:
        labels = as_entries(d, "labels", rows)
        if not (np.isin(labels, (-1, 1)).all() or np.isin(labels, (0, 1)).all()):
            raise ValueError("labels must be −1 and 1, or 0 and 1")
        return np.where(labels > 0, 1.0, -1.0)

    def _loss(self, rows: int, scale: float) -> Kernel:
        return LogisticLoss(rows, self.d, scale)


class Poisson(_Loss):
    """Σ exp((Xy)ᵢ) − countsᵢ · (Xy)ᵢ.

    Parameters
    ----------
    X : matrix or None
        None stands for the identity.
    counts : array_like
        Not negative.

    Examples
    --------
    >>> from vmip.functions import Poisson
    >>> Poisson(None, [1, 3]).gradient([0.0, 0.0])
    array([ 0., -2.])
    """

    def __init__(self, X: MatrixLike | None, counts: ArrayLike) -> None:
        super().__init__(X, counts)

    def _as_data(self, d: ArrayLike, rows: int | None) -> Array:
        return as_weights(d, "counts", rows)

    def _loss(self, rows: int, scale: float) -> Kernel:
        return PoissonLoss(rows, self.d, scale)

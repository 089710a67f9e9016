"""From the user's images and operators to real ones with the channels first, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_matrix, is_operator
from vmip._operators import as_operator
from vmip._operators.base import Operator
from vmip._solver.images.variation import Variation


@dataclass(frozen=True)
class Layout:
    """The real and imaginary parts of a channel become two planes, which share their lengths."""

    shape: tuple[int, ...]
    channel_axis: int | None
    is_complex: bool

    @property
    def channels(self) -> int:
        return 1 if self.channel_axis is None else self.shape[self.channel_axis]

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape of one channel."""
        return tuple(n for axis, n in enumerate(self.shape) if axis != self.channel_axis)

    def variation(self, weight: float, isotropic: bool, coupled: bool, spacing: Array) -> Variation:
        """Axes of length 1 have no differences, and are dropped."""
        axes = [axis for axis, n in enumerate(self.lengths) if n > 1] or [0]
        least, parts = float(min(spacing[axis] for axis in axes)), 1 + self.is_complex
        shape = parts * self.channels, *(self.lengths[axis] for axis in axes)
        gains = tuple(least / float(spacing[axis]) for axis in axes)
        bundle = shape[0] if coupled else parts
        return Variation(shape, gains, weight / least, isotropic, bundle, self.is_complex)

    def planes(self, image: NDArray[Any]) -> NDArray[Any]:
        """Return one row for each plane."""
        image = image.reshape(self.shape)
        if self.channel_axis:
            image = np.moveaxis(image, self.channel_axis, 0)
        rows = image.reshape(self.channels, -1)
        return (
            np.stack([rows.real, rows.imag], 1).reshape(2 * len(rows), -1)
            if self.is_complex
            else rows.real
        )

    def image(self, planes: NDArray[Any]) -> NDArray[Any]:
        if self.is_complex:
            parts = planes.reshape(self.channels, 2, -1)
            planes = np.empty(parts[:, 0].shape, np.result_type(planes, np.complex64))
            planes.real, planes.imag = parts[:, 0], parts[:, 1]
        if not self.channel_axis:
            return planes.reshape(self.shape)
        first = planes.reshape(self.channels, *self.lengths)
        return np.ascontiguousarray(np.moveaxis(first, 0, self.channel_axis))


def holds_complex(value: Any) -> bool:
    """Tell whether an array, a sparse matrix or an operator does."""
    if is_operator(value) or sparse.issparse(value):
        return np.dtype(getattr(value, "dtype", None)).kind == "c"
    try:
        return np.iscomplexobj(value)
    except ValueError:  # a ragged list, which the conversion will name
        return False


def stack_parts(values: NDArray[Any]) -> Array:
    """Return the real parts, and then the imaginary ones."""
    return np.concatenate([values.real.ravel(), values.imag.ravel()], dtype=float)


def real_operator(K: MatrixLike, layout: Layout, complex_data: bool) -> Operator:
    """Return K as a map from the planes to the data, or to their `stack_parts` if complex."""
    if not is_operator(K):
        return as_operator(_real_matrix(K, layout, complex_data), "K")
    if holds_complex(K):
        if not hasattr(K, "rmatvec"):
            raise TypeError("K has no adjoint; give the operator an rmatvec")
        return _through(
            layout, K.shape, True, lambda x: K.matvec(np.asarray(x, complex)), K.rmatvec
        )
    own = as_operator(as_matrix(K, "K"), "K")
    if complex_data:
        products = (lambda v, f=f: f(v.real) + 1j * f(v.imag) for f in (own.matvec, own.rmatvec))
        return _through(layout, K.shape, True, *products)
    return _through(layout, K.shape, False, own.matvec, own.rmatvec) if layout.channel_axis else own


def _through(
    layout: Layout, shape: tuple[int, int], complex_data: bool, forward: Any, backward: Any
) -> Operator:
    rows, columns = shape

    def matvec(planes: Array) -> Array:
        seen = np.asarray(forward(layout.image(planes).ravel()))
        return stack_parts(seen) if complex_data else seen

    def rmatvec(values: Array) -> Array:
        values = values[:rows] + 1j * values[rows:] if complex_data else values
        return layout.planes(np.asarray(backward(values))).ravel()

    size = rows * (1 + complex_data), columns * (1 + layout.is_complex)
    return as_operator(LinearOperator(size, matvec, rmatvec, dtype=float), "K")


def _real_matrix(K: Matrix, layout: Layout, complex_data: bool) -> Matrix:
    real = as_matrix(K.real if holds_complex(K) else K, "K")
    if not (complex_data or layout.channel_axis):
        return real
    order: NDArray[Any] = np.arange(real.shape[1])
    if complex_data:
        imaginary = as_matrix(K.imag, "K") if holds_complex(K) else 0 * real
        blocks = [[real, -imaginary], [imaginary, real]]
        real = (
            sparse.block_array(blocks, format="csc") if sparse.issparse(real) else np.block(blocks)
        )
        order = order + 1j * (order + len(order))
    return as_matrix(real[:, layout.planes(order).ravel().astype(int)], "K")

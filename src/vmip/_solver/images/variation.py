"""The penalty weight · TV, and the grid that it lives on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from vmip._base.types import Array, Matrix
from vmip._solver.images.grid import PixelGrid


@dataclass(frozen=True)
class Variation:
    """`shape` starts with the channels, of which each `bundle` share the lengths that TV sums.

    `gains` are the inverse spacings of the other axes. The largest is 1.
    """

    shape: tuple[int, ...]
    gains: tuple[float, ...]
    weight: float
    isotropic: bool
    bundle: int
    is_complex: bool  # the channels alternate between real and imaginary parts

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(range(1, len(self.shape)))

    @property
    def squared_norm(self) -> float:
        """A bound on ‖D‖², which is twice the mean eigenvalue of DᵀD."""
        return 4 * sum(gain**2 for gain in self.gains)

    @cached_property
    def grid(self) -> PixelGrid:
        return PixelGrid(self.shape, self.gains, self.bundle, self.isotropic)

    def of(self, channels: int) -> "Variation":
        """Return the same penalty on fewer channels."""
        return replace(self, shape=(channels, *self.shape[1:]))

    def matrix(self) -> Matrix:
        """Return D, without the rows that would cross the border."""
        pixels, eye = np.arange(self.size).reshape(self.shape), sparse.eye_array(self.size).tocsr()
        blocks = []
        for axis, gain in zip(self.axes, self.gains, strict=True):
            ahead, behind = np.delete(pixels, 0, axis), np.delete(pixels, -1, axis)
            blocks.append(gain * (eye[ahead.ravel()] - eye[behind.ravel()]))
        return sparse.vstack(blocks)

    def spectrum(self, dtype: type, periodic: bool = False) -> Array:
        """Return the eigenvalues of DᵀD in the cosine basis; or of a `periodic` D, in Fourier's."""
        spectrum: Array = np.zeros(self.shape, dtype)
        for axis, gain in zip(self.axes, self.gains, strict=True):
            angles = np.pi * np.arange(self.shape[axis]) / self.shape[axis] / (1 if periodic else 2)
            np.moveaxis(spectrum, axis, -1)[...] += ((2 * gain * np.sin(angles)) ** 2).astype(dtype)
        return spectrum

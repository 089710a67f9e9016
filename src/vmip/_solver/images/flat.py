"""Images that are constant in each channel: the null space of total variation."""

import numpy as np

from vmip._base.types import Array
from vmip._operators.base import Operator
from vmip._operators.spectrum import inner
from vmip._solver.images.variation import Variation

ROUNDING = 1e-14  # the relative error that a product with K may carry


class FlatImages:
    """The columns of E are the channels' indicators, and G = (KE)ᵀKE."""

    def __init__(self, variation: Variation, K: Operator, gain: float, row_sums: Array) -> None:
        """`gain` is the typical norm of a column of K. KᵀK · 1 is added to `row_sums`."""
        self.K, self.shape, self.axes = K, variation.shape, variation.axes
        self.levels = [1 if axis in self.axes else n for axis, n in enumerate(self.shape)]
        count = int(np.prod(self.levels))
        gram = np.empty((count, count))
        for channel in range(count):
            seen = K.matvec(self.image(np.eye(1, count, channel)))
            row_sums += (response := K.rmatvec(seen))
            gram[channel] = self.sums(response)
            gram[channel, channel] = inner(seen, seen)
        norms = np.sqrt(gram.diagonal())
        visible = norms > ROUNDING * gain * (variation.size / count) ** 0.5
        scales = np.divide(1, norms, out=np.zeros(count), where=visible)
        values, vectors = np.linalg.eigh(np.nan_to_num(scales[:, None] * gram * scales))
        kept = values > ROUNDING * count
        self.root = scales[:, None] * vectors[:, kept] / np.sqrt(values[kept])  # of G⁻¹
        self.null = np.where(visible, scales, 1 / gain)[:, None] * vectors[:, ~kept]

    def image(self, levels: Array) -> Array:
        """Return E · levels."""
        return np.broadcast_to(levels.reshape(self.levels), self.shape).ravel()

    def sums(self, image: Array) -> Array:
        """Return Eᵀ · image."""
        return image.reshape(self.shape).sum(axis=self.axes).ravel()

    def solve(self, image: Array) -> Array:
        """Return levels a for which KᵀKEa has the sums of this image."""
        return self.root @ (self.root.T @ self.sums(image))

    def fit(self, data: Array, bounds: tuple[Array, Array] | None) -> Array:
        """Return the levels that fit the data best, each then moved to within its bounds."""
        levels = self.solve(self.K.rmatvec(data))
        levels += self.solve(self.K.rmatvec(data - self.K.matvec(self.image(levels))))
        if bounds is None:
            return levels
        lower, upper = (side.reshape(self.shape) for side in bounds)
        ends = lower.max(axis=self.axes).ravel(), upper.min(axis=self.axes).ravel()
        return levels.clip(np.minimum(*ends), np.maximum(*ends))

    def balance(self, v: Array) -> None:
        """Make v orthogonal to the flat images that K does not see, and keep its signs."""
        if not self.null.size:
            return
        gram = self.null.T @ (self.sums(abs(v))[:, None] * self.null)
        if not np.isfinite(gram).all():
            return
        shares = self.null @ np.linalg.lstsq(gram, self.null.T @ self.sums(v))[0]
        v -= abs(v) * self.image(shares) if abs(shares).max() < 1 else v

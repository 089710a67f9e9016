"""The penalty weight · TV, and the grid that it lives on."""

import math
from dataclasses import dataclass, replace
from typing import Any

from vmip._base.memory import require_memory
from vmip._base.validate import as_count, as_flag, as_number
from vmip._kernels.norms import FieldNorms

VECTORS_A_PIXEL = 30  # for each axis, roughly


@dataclass(frozen=True)
class Variation:
    """Differences are taken along `axes`. Any other axis holds channels, or has length 1."""

    shape: tuple[int, ...]
    axes: tuple[int, ...]
    weight: float
    isotropic: bool

    @classmethod
    def checked(
        cls, shape: tuple[int, ...], weight: Any, isotropic: Any, channel_axis: Any
    ) -> "Variation":
        weight, isotropic = as_number(weight, "weight"), as_flag(isotropic, "isotropic")
        axes, size = list(range(len(shape))), math.prod(shape)
        if channel_axis is not None:
            if not as_count(channel_axis, "channel_axis", -len(shape)) < len(shape):
                raise ValueError(
                    f"channel_axis must be an axis of shape {shape}, not {channel_axis}"
                )
            del axes[channel_axis]
        if not (1 <= len(axes) <= 3 and size):
            raise ValueError(
                f"the image must have 1 to 3 dimensions besides its channels, not shape {shape}"
            )
        require_memory(VECTORS_A_PIXEL * len(axes) * size, "this image", "split it into tiles")
        longer = tuple(axis for axis in axes if shape[axis] > 1)
        return cls(shape, longer or (axes[0],), weight, isotropic)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def channel_axis(self) -> int | None:
        """None unless there are several channels."""
        others = (axis for axis, n in enumerate(self.shape) if n > 1 and axis not in self.axes)
        return next(others, None)

    def of(self, channels: int) -> "Variation":
        """Return the same penalty on fewer channels."""
        shape = (channels if axis == self.channel_axis else n for axis, n in enumerate(self.shape))
        return replace(self, shape=tuple(shape))

    @property
    def field(self) -> tuple[int, int]:
        """The number of vectors whose lengths TV sums, and their dimension."""
        depth = len(self.axes)
        return (self.size, depth) if self.isotropic else (self.size * depth, 1)

    def kernel(self) -> FieldNorms:
        return FieldNorms(*self.field, self.weight)

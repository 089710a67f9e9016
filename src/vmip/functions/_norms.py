"""Norms that tie entries together."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.groups import as_groups, has_labels
from vmip._base.validate import LARGEST_INDEX, as_count, as_number, as_weights
from vmip._kernels.base import Kernel
from vmip._kernels.norms import GroupNorms, SingularValueSum
from vmip.functions._base import Function, Norms, spread


class GroupL2(Function):
    """Σ weight_g · ‖x_g‖₂, over groups that do not overlap.

    Parameters
    ----------
    groups : int, array_like or list of lists
        The length of consecutive groups, a label for each entry, or lists of indices.
        Entries in no list are free.
    weight : float or array_like
        One for each group, in the order of the sorted labels or of the lists.

    Examples
    --------
    >>> from vmip.functions import GroupL2
    >>> GroupL2([0, 0, 1], weight=2.5).prox([3.0, 4.0, 1.0])
    array([1.5, 2. , 0. ])
    """

    _vector = "weight"

    def __init__(self, groups: Any, weight: ArrayLike = 1.0) -> None:
        self.groups: Any
        if isinstance(groups, numbers.Integral):
            self.groups, count = as_count(groups, "groups"), None
        else:
            count = len(as_groups(groups, None)[0]) - 1
            self.groups = np.array(groups) if has_labels(groups) else [list(g) for g in groups]
        self.weight = as_weights(weight, "weight", count)

    @property
    def size(self) -> int | None:
        if isinstance(self.groups, int):
            return self.groups * self.weight.size if self.weight.ndim else None
        return len(self.groups) if has_labels(self.groups) else None

    def _as_vector(self, value: ArrayLike, size: int) -> Any:
        count = len(as_groups(self.groups, size)[0]) - 1
        return as_weights(value, "weight", count)

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return GroupNorms(size, *as_groups(self.groups, size), scale * self.weight)

    def _norms(self, size: int) -> Norms:
        return Norms(slope=spread(self.weight, len(as_groups(self.groups, size)[0]) - 1))


class NuclearNorm(Function):
    """weight · the sum of the singular values of ``x.reshape(shape)``.

    Parameters
    ----------
    shape : (int, int)
    weight : float

    Examples
    --------
    >>> from vmip.functions import NuclearNorm
    >>> NuclearNorm((2, 2))([3.0, 0.0, 0.0, -4.0])
    7.0
    """

    _vector = "weight"

    def __init__(self, shape: tuple[int, int], weight: float = 1.0) -> None:
        if np.shape(shape) != (2,):
            raise ValueError(f"shape must be a pair of integers, not {shape!r}")
        self.shape = (as_count(shape[0], "shape"), as_count(shape[1], "shape"))
        self.weight = as_number(weight, "weight")
        if 8 * self.size > LARGEST_INDEX:
            raise ValueError(f"shape {shape} is too large for LAPACK's integers")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def _as_vector(self, value: ArrayLike, size: int) -> Any:
        return as_number(value, "weight")

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return SingularValueSum(self.shape, scale * self.weight)

    def _norms(self, size: int) -> Norms:
        return Norms(slope=spread(self.weight, min(self.shape)))

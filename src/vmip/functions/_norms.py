"""Norms that tie entries together."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from vmip._base.groups import as_groups, has_labels
from vmip._base.validate import as_count, as_flag, as_matrix, as_number, as_weights
from vmip._kernels.algebra import composed
from vmip._kernels.base import Kernel
from vmip._kernels.norms import GroupNorms
from vmip._kernels.separable import WeightedL1
from vmip._operators import as_operator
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


class L2Norm(Function):
    """weight · ‖x‖₂.

    Parameters
    ----------
    weight : float
        Not negative.

    Examples
    --------
    >>> from vmip.functions import L2Norm
    >>> L2Norm(2.5).prox([3.0, 4.0])
    array([1.5, 2. ])
    """

    _vector = "weight"

    def __init__(self, weight: float = 1.0) -> None:
        self.weight = as_number(weight, "weight")

    def _as_vector(self, value: ArrayLike, size: int) -> Any:
        return as_number(value, "weight")

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return GroupNorms(size, *as_groups(size, size), np.array(scale * self.weight))

    def _norms(self, size: int) -> Norms:
        return Norms(slope=self.weight)


class TotalVariation(Function):
    """weight · the sum of the lengths of the forward differences of ``x.reshape(shape)``.

    No difference crosses the border, as in `vmip.tv_denoise`.

    Parameters
    ----------
    shape : int or tuple of int
    weight : float
        Not negative.
    isotropic : bool
        Take Euclidean lengths; otherwise the sum of absolute values.

    Examples
    --------
    >>> from vmip.functions import TotalVariation
    >>> TotalVariation((2, 2))([0.0, 3.0, 4.0, 4.0])
    6.0
    """

    _vector = "weight"

    def __init__(
        self, shape: int | tuple[int, ...], weight: float = 1.0, *, isotropic: bool = True
    ) -> None:
        self.shape = tuple(as_count(length, "shape") for length in np.atleast_1d(shape).tolist())
        self.weight, self.isotropic = as_number(weight, "weight"), as_flag(isotropic, "isotropic")
        if self.size < 2:
            raise ValueError(f"shape must have at least two points, not {shape!r}")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def _as_vector(self, value: ArrayLike, size: int) -> Any:
        return as_number(value, "weight")

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        grid = np.arange(size).reshape(self.shape)
        tails, heads = (
            np.concatenate([np.delete(grid, end, axis).ravel() for axis in range(grid.ndim)])
            for end in (-1, 0)
        )
        order, rows = np.argsort(tails, kind="stable"), np.arange(len(tails) + 1)
        columns = np.column_stack([tails[order], heads[order]]).ravel()
        D = sparse.csr_array(
            (np.tile([-1.0, 1.0], len(tails)), columns, 2 * rows), (len(tails), size)
        )
        weight, groups = np.array(scale * self.weight), as_groups(tails[order], len(tails))
        norm: Kernel = (
            GroupNorms(len(tails), *groups, weight)
            if self.isotropic and len(groups[0]) < len(rows)
            else WeightedL1(len(tails), weight, weight)
        )
        return composed(norm, as_operator(as_matrix(D, "D"), "D"))

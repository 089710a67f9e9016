"""Sums of functions of separate parts of the vector."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.validate import as_count, as_entries
from vmip._kernels.algebra import side_by_side
from vmip._kernels.base import Kernel
from vmip.functions._base import Function, Norms, as_function


class BlockSum(Function):
    """h₁(x₁) + h₂(x₂) + …, where x₁, x₂, … are consecutive slices of x.

    Parameters
    ----------
    functions : sequence of Function
    sizes : sequence of int, optional
        The slices' lengths. They are needed unless every function has a `size`.

    Examples
    --------
    >>> from vmip.functions import L1, BlockSum, NonNegative
    >>> BlockSum([L1(1.0), NonNegative()], sizes=[2, 1]).prox([3.0, -0.5, -2.0])
    array([2., 0., 0.])
    """

    def __init__(self, functions: Sequence[Function], sizes: Sequence[int] | None = None) -> None:
        self.functions = [as_function(function, "each of functions") for function in functions]
        own = [function.size for function in self.functions]
        if sizes is None and None in own:
            raise ValueError("sizes is needed, since not every function has a size of its own")
        self.sizes = [as_count(size, "each of sizes") for size in (own if sizes is None else sizes)]
        if not own or len(self.sizes) != len(own):
            raise ValueError("functions and sizes must have the same length, of at least 1")
        if any(fixed not in (None, size) for fixed, size in zip(own, self.sizes, strict=True)):
            raise ValueError(f"sizes is {self.sizes}, but the functions' own are {own}")

    @property
    def size(self) -> int:
        return sum(self.sizes)

    def _blocks(self) -> list[tuple[Function, int]]:
        return list(zip(self.functions, self.sizes, strict=True))

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return side_by_side(
            [function._kernel(length, scale) for function, length in self._blocks()]
        )

    def _norms(self, size: int) -> Norms:
        units = [function._norms(length) for function, length in self._blocks()]
        return Norms(*np.linalg.norm(units, axis=0))

    def shift(self, offset: ArrayLike) -> Function:
        offsets = np.broadcast_to(as_entries(offset, "offset", self.size), self.size)
        parts = np.split(offsets, np.cumsum(self.sizes)[:-1])
        return BlockSum([h.shift(part) for h, part in zip(self.functions, parts, strict=True)])

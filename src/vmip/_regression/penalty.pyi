from collections.abc import Callable

from numpy.typing import ArrayLike

from vmip._base.types import Array, Indices
from vmip._kernels.base import Kernel

class Penalty(Kernel):
    def __init__(
        self,
        starts: Indices,
        l1: ArrayLike,
        l2: ArrayLike | None,
        ridge: ArrayLike,
        tasks: int,
        positive: bool,
    ) -> None: ...
    def set_scales(self, alpha: float, null_value: float, terms: float) -> None: ...
    def set_norms(self, norms: Array) -> None: ...
    def duality(
        self, w: Array, correlation: Array, loss_gap: Callable[[float], float]
    ) -> tuple[float, float]: ...

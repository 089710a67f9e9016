from collections.abc import Callable

from numpy.typing import ArrayLike

from vmip._base.types import Array, Indices
from vmip._kernels.base import Kernel

class Penalty(Kernel):
    count: int
    groups: int
    tasks: int
    positive: bool
    grouped: bool
    alpha: float
    noise: float
    def __init__(
        self,
        starts: Indices,
        l1: ArrayLike,
        l2: ArrayLike | None,
        ridge: ArrayLike,
        tasks: int,
        positive: bool,
    ) -> None: ...
    def emptied(self) -> Penalty: ...
    def set_norms(self, norms: Array) -> None: ...
    def duality(
        self, w: Array, pull: Array, reach: float, loss_gap: Callable[[float], float]
    ) -> tuple[float, float]: ...

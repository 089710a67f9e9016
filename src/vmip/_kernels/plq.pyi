from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel

class Pieces(Kernel):
    def __init__(
        self,
        size: int,
        lower: ArrayLike,
        upper: ArrayLike,
        down: ArrayLike = ...,
        up: ArrayLike = ...,
        softness: ArrayLike = 0.0,
    ) -> None: ...
    def set_bounds(self, lower: ArrayLike, upper: ArrayLike) -> None: ...
    def set_slopes(self, down: ArrayLike, up: ArrayLike) -> None: ...

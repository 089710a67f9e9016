from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel

class PLQ(Kernel):
    def __init__(
        self,
        size: int,
        lower: ArrayLike,
        upper: ArrayLike,
        down: ArrayLike = ...,
        up: ArrayLike = ...,
        smoothing: ArrayLike = 0.0,
    ) -> None: ...
    def set_slopes(self, down: ArrayLike, up: ArrayLike) -> None: ...

def is_plq(kernel: Kernel) -> bool: ...

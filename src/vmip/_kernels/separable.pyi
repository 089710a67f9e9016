from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel

class WeightedL1(Kernel):
    def __init__(
        self, size: int, down: ArrayLike, up: ArrayLike, ridge: ArrayLike | None = None
    ) -> None: ...

class BoxSet(Kernel):
    def __init__(self, size: int, lower: ArrayLike, upper: ArrayLike) -> None: ...

class DiagonalQuadratic(Kernel):
    def __init__(
        self, size: int, curvature: ArrayLike, center: ArrayLike = 0.0, linear: ArrayLike = 0.0
    ) -> None: ...

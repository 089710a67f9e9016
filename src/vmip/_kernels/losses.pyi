from vmip._base.types import Array
from vmip._kernels.base import Kernel

class Loss(Kernel):
    def __init__(
        self, size: int, data: Array, scale: float, curvature_bound: float | None
    ) -> None: ...

class HuberLoss(Loss):
    def __init__(self, size: int, data: Array, scale: float, delta: float) -> None: ...

class LogisticLoss(Loss):
    def __init__(self, size: int, data: Array, scale: float) -> None: ...

class PoissonLoss(Loss):
    def __init__(self, size: int, data: Array, scale: float) -> None: ...

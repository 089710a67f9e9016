from vmip._kernels.base import Kernel
from vmip._types import Array

class HuberLoss(Kernel):
    def __init__(self, size: int, data: Array, scale: float, delta: float) -> None: ...

class LogisticLoss(Kernel):
    def __init__(self, size: int, data: Array, scale: float) -> None: ...

class PoissonLoss(Kernel):
    def __init__(self, size: int, data: Array, scale: float) -> None: ...

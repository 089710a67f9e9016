from vmip._base.types import Array
from vmip._kernels.losses import Loss

class Family:
    null_value: float
    intercept: float
    def __init__(self, data: Array, weights: Array) -> None: ...

class GeneralizedLinear(Family):
    def __init__(self, loss: Loss, weights: Array, has_intercept: bool) -> None: ...

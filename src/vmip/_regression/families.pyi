from typing import Any

from vmip._base.types import Array
from vmip._kernels.losses import Loss

class Family:
    quadratic: bool
    null_value: float
    infimum: float
    def __init__(self, data: Array, weights: Array) -> None: ...
    def intercept(self) -> Any: ...

class GeneralizedLinear(Family):
    def __init__(
        self,
        loss: Loss,
        weights: Array,
        has_intercept: bool,
        offset: Array | None = None,
        scale: float = 1.0,
    ) -> None: ...

from vmip._base.types import Array

class Loss:
    samples: int
    tasks: int
    quadratic: bool
    value: float
    null_value: float
    intercept: float
    def __init__(self, data: Array, weights: Array, samples: int) -> None: ...

class LogisticLoss(Loss):
    def __init__(
        self, labels: Array, weights: Array, samples: int, has_intercept: bool
    ) -> None: ...

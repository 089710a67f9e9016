from vmip.functions._base import Function

class MaxNorm(Function):
    weight: float
    def __init__(self, weight: float = 1.0) -> None: ...

class L1Ball(Function):
    radius: float
    def __init__(self, radius: float = 1.0) -> None: ...

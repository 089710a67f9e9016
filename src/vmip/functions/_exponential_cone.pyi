from vmip._kernels.sets import Cones
from vmip.functions._base import Function

class ExponentialCone(Function): ...

class ExponentialCones(Cones):
    def __init__(self, count: int) -> None: ...

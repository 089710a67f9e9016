from vmip._base.types import Array, Indices
from vmip._kernels.base import Kernel

class Norm(Kernel):
    factor: float
    def set_factor(self, factor: float) -> None: ...

class GroupNorms(Norm):
    def __init__(self, size: int, starts: Indices, members: Indices, weights: Array) -> None: ...

from vmip._kernels.base import Kernel
from vmip._types import Array, Indices

class GroupNorms(Kernel):
    def __init__(self, size: int, starts: Indices, members: Indices, weights: Array) -> None: ...

class SingularValueSum(Kernel):
    def __init__(self, shape: tuple[int, int], weight: float) -> None: ...

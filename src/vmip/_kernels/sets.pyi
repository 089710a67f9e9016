from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel

class Indicator(Kernel): ...

class Cones(Indicator):
    def __init__(self, sizes: ArrayLike) -> None: ...

class SimplexSet(Indicator):
    total: float
    def __init__(self, size: int, total: float) -> None: ...

class BallSet(Indicator):
    def __init__(self, size: int, radius: float) -> None: ...

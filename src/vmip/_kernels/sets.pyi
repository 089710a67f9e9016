from vmip._kernels.base import Kernel

class SimplexSet(Kernel):
    total: float
    def __init__(self, size: int, total: float) -> None: ...

class BallSet(Kernel):
    def __init__(self, size: int, radius: float) -> None: ...

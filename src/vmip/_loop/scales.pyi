from vmip._kernels.base import Kernel
from vmip._types import Array

class Side:
    kernel: Kernel
    gain: float
    def __init__(self, kernel: Kernel, gain: float, units: tuple[float, float]) -> None: ...
    def set_vector(self, values: Array) -> None: ...

class Scales:
    x: Side
    y: Side
    beta: float
    def __init__(self, x: Side, y: Side, b: Array, rows: int) -> None: ...

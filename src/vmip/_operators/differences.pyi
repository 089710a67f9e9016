from collections.abc import Sequence

from vmip._base.types import Array
from vmip._operators.base import Operator

class Stencil(Operator):
    taps: Array
    width: int
    def __init__(self, taps: Array, columns: int) -> None: ...

class Gradient(Operator):
    grid: tuple[int, ...]
    axes: tuple[int, ...]
    def __init__(
        self, grid: Sequence[int], axes: Sequence[int], with_values: bool = False
    ) -> None: ...

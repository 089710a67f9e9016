from collections.abc import Callable

from vmip._base.types import Array
from vmip._kkt.base import System

class DiagonalSystem(System):
    def __init__(self, base: Array, slope: Array) -> None: ...

class CosineSystem(System):
    def __init__(
        self, base: Array | float, slope: Callable[[], Array], axes: tuple[int, ...]
    ) -> None: ...

class FourierSystem(CosineSystem):
    def __init__(
        self,
        base: Array,
        slope: Callable[[], Array],
        axes: tuple[int, ...],
        shape: tuple[int, ...],
        is_complex: bool,
    ) -> None: ...

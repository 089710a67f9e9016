from collections.abc import Callable

from vmip._base.types import Array, Matrix
from vmip._kkt.base import System
from vmip._linalg.factors import Factor
from vmip._operators.base import Operator

class DiagonalSystem(System):
    def __init__(self, base: Array, slope: Array) -> None: ...

class FactoredSystem(System):
    def __init__(
        self,
        factor: Factor,
        fixed: Matrix,
        varying: Matrix,
        diagonals: tuple[Array | None, Array] | None = None,
    ) -> None: ...

class WoodburySystem(System):
    def __init__(self, X: Operator, scale: float, diagonal: Array, inner: System) -> None: ...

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

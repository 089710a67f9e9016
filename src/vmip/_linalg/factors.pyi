from vmip._base.types import Array, Matrix

WIDEST_BAND: int

class Factor:
    size: int
    stored: int
    factor_cost: float
    solve_cost: float
    def pack(self, matrix: Matrix) -> Array: ...
    def is_positive_definite(self, matrix: Matrix) -> bool: ...
    def solved(self, matrix: Matrix, rhs: Array) -> tuple[Array, Array] | None: ...

class BandedFactor(Factor):
    def __init__(self, size: int, width: int) -> None: ...

def is_dense_semidefinite(matrix: Array, share: float, rounding: float) -> bool: ...

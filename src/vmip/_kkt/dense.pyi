from numpy.typing import ArrayLike

from vmip._base.types import Array, Indices, Matrix
from vmip._kkt.base import KKTSolver
from vmip._operators.base import Operator
from vmip._operators.rows import Rows

class NormalKKT(KKTSolver): ...

class DenseKKT(NormalKKT):
    hessian: Array
    def __init__(self, P: Array, A: Operator, by_rows: Rows) -> None: ...
    @staticmethod
    def price(n: float, full_rows: float) -> float: ...
    def exchange(self, added: Array, removed: Array) -> None: ...

class WideKKT(NormalKKT):
    def __init__(
        self, diagonal: ArrayLike, full_rows: Indices, full: Array, rest: Matrix, width: int
    ) -> None: ...
    @staticmethod
    def price(n: float, full_rows: float, width: float) -> float: ...

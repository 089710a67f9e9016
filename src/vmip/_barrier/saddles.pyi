from vmip._linalg.factors import Factor
from vmip._operators.base import Operator
from vmip._types import Array, Indices, Matrix

class Saddle: ...

class SparseSaddle(Saddle):
    def __init__(
        self,
        factor: Factor,
        matrix: Matrix,
        shape: tuple[int, int],
        kept: Indices,
        singles: tuple[Indices, Indices, Array],
    ) -> None: ...

class PivotedSaddle(Saddle):
    def __init__(self, matrix: Matrix, shape: tuple[int, int], scales: Array) -> None: ...

class DenseSaddle(Saddle):
    def __init__(
        self, P: Array, A: Operator, full_rows: Indices, full: Array, rest: Matrix
    ) -> None: ...

class WideSaddle(Saddle):
    def __init__(
        self,
        shape: tuple[int, int],
        full: Array,
        full_rows: Indices,
        singles: tuple[Indices, Indices, Array],
    ) -> None: ...

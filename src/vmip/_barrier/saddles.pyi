from vmip._linalg.factors import Factor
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

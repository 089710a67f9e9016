from vmip._base.types import Array, Indices, Matrix
from vmip._kkt.base import KKTSolver
from vmip._linalg.factors import Factor

class SparseKKT(KKTSolver):
    def __init__(
        self,
        factor: Factor,
        matrix: Matrix,
        shape: tuple[int, int],
        kept: Indices,
        singles: tuple[Indices, Indices, Array],
    ) -> None: ...

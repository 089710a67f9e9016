from vmip._base.types import Array
from vmip._kkt.base import KKTSolver
from vmip._operators.differences import Stencil

class DualBandKKT(KKTSolver):
    def __init__(self, diagonal: Array, A: Stencil) -> None: ...

class PivotedBandKKT(KKTSolver):
    def __init__(self, diagonal: Array, A: Stencil, balance: float) -> None: ...

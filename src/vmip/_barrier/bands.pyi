from vmip._barrier.saddles import Saddle
from vmip._operators.differences import Stencil
from vmip._types import Array

class DualBandSaddle(Saddle):
    def __init__(self, diagonal: Array, A: Stencil) -> None: ...

class PivotedBandSaddle(Saddle):
    def __init__(self, diagonal: Array, A: Stencil, balance: float) -> None: ...

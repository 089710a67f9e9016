from vmip._base.types import Array, Matrix
from vmip._operators.design.base import Design

class DenseDesign(Design):
    def __init__(self, X: Matrix, weights: Array, centred: bool) -> None: ...

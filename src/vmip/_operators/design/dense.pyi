from vmip._base.types import Array
from vmip._operators.design.base import Design

class DenseDesign(Design):
    def __init__(self, X: Array, weights: Array, centred: bool, repeated: bool) -> None: ...

from vmip._base.types import Array, Matrix
from vmip._operators.design.sparse import SparseDesign

class RowMajorDesign(SparseDesign):
    longest: int
    def __init__(self, X: Matrix, weights: Array, centred: bool) -> None: ...

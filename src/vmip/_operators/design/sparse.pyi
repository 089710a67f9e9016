from vmip._base.types import Matrix
from vmip._operators.design.base import Design

class SparseDesign(Design):
    def __init__(self, X: Matrix, centred: bool) -> None: ...

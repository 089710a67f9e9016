from vmip._regression.design import Design
from vmip._types import Matrix

class SparseDesign(Design):
    def __init__(self, X: Matrix, centred: bool) -> None: ...

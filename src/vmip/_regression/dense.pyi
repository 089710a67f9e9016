from vmip._regression.design import Design
from vmip._types import Array

class DenseDesign(Design):
    def __init__(self, X: Array, centred: bool, repeated: bool) -> None: ...

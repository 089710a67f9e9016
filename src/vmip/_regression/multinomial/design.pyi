from vmip._base.types import Array
from vmip._operators.design.base import Design

class ClassDesign(Design):
    def __init__(self, X: Design, classes: int, weights: Array) -> None: ...

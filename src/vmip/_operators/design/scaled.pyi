from vmip._base.types import Array
from vmip._operators.design.base import Design

class ScaledDesign(Design):
    def __init__(self, design: Design, factors: Array, weights: Array) -> None: ...

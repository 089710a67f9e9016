from vmip._base.types import Array
from vmip._operators.base import Operator
from vmip._operators.design.base import Design

class ImplicitDesign(Design):
    operator: Operator
    def __init__(self, operator: Operator, weights: Array, centred: bool) -> None: ...

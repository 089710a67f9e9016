from vmip._base.types import Array
from vmip._operators.base import Operator

class Stencil(Operator):
    taps: Array
    width: int
    def __init__(self, taps: Array, columns: int) -> None: ...

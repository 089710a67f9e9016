from vmip._base.types import Array
from vmip._operators.base import Operator

class Design:
    operator: Operator
    samples: int
    features: int
    gram_limit: int
    centred: bool
    def __init__(self, operator: Operator, centred: bool) -> None: ...
    def column_means(self) -> Array: ...

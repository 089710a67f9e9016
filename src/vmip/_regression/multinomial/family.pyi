from vmip._base.types import Array, Indices
from vmip._regression.families import Family

class Multinomial(Family):
    def __init__(
        self, labels: Indices, classes: int, weights: Array, has_intercept: bool
    ) -> None: ...

from vmip._images.flat import FlatImages
from vmip._images.variation import Variation
from vmip._kkt.base import System
from vmip._operators.base import Operator
from vmip._types import Array

class DualPoint:
    def __init__(
        self,
        variation: Variation,
        K: Operator,
        data: Array,
        bounds: tuple[Array, Array] | None,
        flat: FlatImages,
        metric: System,
        gain: float,
    ) -> None: ...

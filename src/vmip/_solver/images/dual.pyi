from vmip._base.types import Array
from vmip._kkt.base import System
from vmip._operators.base import Operator
from vmip._solver.images.flat import FlatImages
from vmip._solver.images.variation import Variation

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

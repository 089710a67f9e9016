from collections.abc import Callable

from vmip._base.types import Array
from vmip._kkt.base import System
from vmip._operators.base import Operator
from vmip._solver.images.splitting import ImageSplitting, ImageStep

class RestorationStep(ImageStep):
    def __init__(
        self,
        splitting: ImageSplitting,
        K: Operator,
        data: Array,
        guess: System,
        find_exact: Callable[[], System],
        exact_after: int,
        balance: float,
        half_step: float,
    ) -> None: ...

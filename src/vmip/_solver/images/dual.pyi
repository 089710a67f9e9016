from vmip._kkt.base import System
from vmip._solver.images.flat import FlatImages
from vmip._solver.images.restoration_step import RestorationStep

class DualPoint:
    def __init__(
        self, step: RestorationStep, laplacian: System, flat: FlatImages, gain: float
    ) -> None: ...

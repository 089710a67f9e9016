from typing import Any

from numpy.typing import NDArray

from vmip._admm.iterate import Iterate
from vmip._solver.images.gap import ImageGap
from vmip._solver.images.splitting import ImageSplitting

class DenoisingGap(ImageGap):
    def __init__(
        self, iterate: Iterate, splitting: ImageSplitting, data: NDArray[Any], data_norm: float
    ) -> None: ...

class InpaintingResiduals(DenoisingGap):
    def __init__(
        self,
        iterate: Iterate,
        splitting: ImageSplitting,
        data: NDArray[Any],
        data_norm: float,
        weights: NDArray[Any],
    ) -> None: ...

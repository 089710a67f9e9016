import numpy as np
from numpy.typing import NDArray

from vmip._admm.iterate import Iterate
from vmip._admm.penalty import PenaltyRule
from vmip._base.types import Array
from vmip._kkt.base import System
from vmip._solver.images.splitting import ImageSplitting, ImageStep

class LinearizedImageStep(ImageStep):
    def __init__(
        self,
        splitting: ImageSplitting,
        data: NDArray[np.float32],
        bound: float,
        weights: NDArray[np.float32] | None = None,
    ) -> None: ...

class PenaltyGrowth(PenaltyRule):
    def __init__(self, iterate: Iterate, first: float, growth: float) -> None: ...

class CosineImageStep(ImageStep):
    def __init__(self, splitting: ImageSplitting, data: Array, system: System) -> None: ...

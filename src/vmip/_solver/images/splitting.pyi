from typing import Any

from numpy.typing import NDArray

from vmip._admm.steps.base import Step
from vmip._base.types import Array
from vmip._solver.images.grid import PixelGrid

class ImageSplitting:
    grid: PixelGrid
    def __init__(
        self,
        grid: PixelGrid,
        weight: float,
        bounds: tuple[Array, Array] | None = None,
        single: bool = False,
    ) -> None: ...
    def arrays(self) -> tuple[NDArray[Any], NDArray[Any]]: ...

class ImageStep(Step): ...

class ShrinkStep(ImageStep):
    def __init__(self, y_step: ImageStep, half_step: float) -> None: ...

from typing import Any

from numpy.typing import NDArray

from vmip._base.types import Array
from vmip._solver.images.grid import PixelGrid

def shift(
    grid: PixelGrid, image: NDArray[Any], levels: Array, out: NDArray[Any] | None = None
) -> float: ...
def denoising_objective(grid: PixelGrid, weight: float, x: Array, image: NDArray[Any]) -> float: ...
def total_variation(grid: PixelGrid, x: Array) -> float: ...

from numpy.typing import ArrayLike

from vmip._kernels.pieces import Pieces
from vmip._types import Indices

class Snap:
    def __init__(
        self,
        pieces: Pieces,
        first: int,
        size: int,
        singles: tuple[Indices, Indices, ArrayLike],
        pairs: tuple[Indices, Indices],
    ) -> None: ...

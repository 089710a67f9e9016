from numpy.typing import ArrayLike

from vmip._base.types import Indices

class SingletonPolish:
    def __init__(
        self,
        size: int,
        singles: tuple[Indices, Indices, ArrayLike],
        pairs: tuple[Indices, Indices],
        copies: bool,
    ) -> None: ...

from collections.abc import Sequence

from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel

class Translated(Kernel):
    def __init__(self, inner: Kernel, offset: ArrayLike) -> None: ...

class Blocks(Kernel):
    parts: tuple[Kernel, ...]
    def __init__(self, blocks: Sequence[Kernel]) -> None: ...

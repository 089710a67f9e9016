from collections.abc import Callable
from typing import Any

from vmip._kernels.base import Kernel

class PythonFunction(Kernel):
    def __init__(
        self,
        size: int,
        scale: float,
        value: Callable[..., Any],
        prox: Callable[..., Any] | None,
        gradient: Callable[..., Any] | None,
        lipschitz: float | None,
    ) -> None: ...

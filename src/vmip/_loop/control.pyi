from vmip._loop.iterate import Iterate
from vmip._types import Array

class Control:
    safe: bool
    hold: int
    penalty_updates: int
    fallbacks: int
    best: dict[str, float]
    def __init__(
        self, iterate: Iterate, half_step: float, adaptive: bool, guarded: bool
    ) -> None: ...
    def best_point(self) -> tuple[Array, Array, Array]: ...

from vmip._loop.iterate import Iterate
from vmip._types import Array

class Control:
    safe: bool
    penalty_updates: int
    fallbacks: int
    best: dict[str, float]
    def __init__(
        self, iterate: Iterate, half_step: float, adaptive: bool, guarded: bool
    ) -> None: ...
    def hold_penalty(self, interval: int, least_change: float) -> None: ...
    def best_point(self) -> tuple[Array, Array, Array]: ...

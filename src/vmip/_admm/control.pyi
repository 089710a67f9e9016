from vmip._admm.anderson import Anderson
from vmip._admm.iterate import Iterate
from vmip._admm.penalty import PenaltyRule
from vmip._base.types import Array

class Control:
    rule: PenaltyRule | None
    safe: bool
    fallbacks: int
    best: dict[str, float]
    def __init__(
        self,
        iterate: Iterate,
        half_step: float,
        rule: PenaltyRule | None,
        anderson: Anderson | None,
        guarded: bool,
    ) -> None: ...
    def best_point(self) -> tuple[Array, Array, Array]: ...
    def hold_penalty(self, iterations: int) -> int: ...

from vmip._barrier.active_set import PrimalDualActiveSet

class Finish:
    price: float
    def polish(self, index: int = 0) -> PrimalDualActiveSet: ...

from vmip._admm.iterate import Iterate

class PenaltyRule:
    updates: int
    def __init__(self, iterate: Iterate) -> None: ...

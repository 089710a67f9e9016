from vmip._admm.iterate import Iterate

class PenaltyRule:
    held: int
    updates: int
    def __init__(self, iterate: Iterate) -> None: ...

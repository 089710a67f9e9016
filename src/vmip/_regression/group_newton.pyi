from vmip._regression.block import Block

class GroupNewton:
    steps: int
    def __init__(self, block: Block) -> None: ...

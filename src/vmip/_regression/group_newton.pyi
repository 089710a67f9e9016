from vmip._regression.working_set import Block

class GroupNewton:
    steps: int
    def __init__(self, block: Block) -> None: ...

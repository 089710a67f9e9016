from vmip._regression.working_set import WorkingSet

class GroupNewton:
    steps: int
    def __init__(self, subset: WorkingSet) -> None: ...

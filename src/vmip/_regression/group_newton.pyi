class GroupNewton:
    steps: int

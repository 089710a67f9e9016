class ActiveSet:
    steps: int
    insertions: int
    deletions: int

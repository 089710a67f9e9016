class NewtonSystem:
    factorizations: int

class ConjugateGradients:
    count: int

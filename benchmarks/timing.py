"""Clocks for the benchmarks that report a ratio of two times."""

import timeit

from .problems import SMOKE

REPEAT = 1 if SMOKE else 9


def best_times(*functions, number=1):
    """Time the functions in turn, so that a noisy moment falls on all of them."""
    rounds = [[timeit.timeit(f, number=number) for f in functions] for _ in range(REPEAT)]
    return [min(times) / number for times in zip(*rounds, strict=True)]


def best_time(function, number=1):
    return best_times(function, number=number)[0]

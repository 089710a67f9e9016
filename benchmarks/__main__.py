"""python -m benchmarks: run every asv benchmark once, at a small size, to see that it works.

asv's own quick run starts a process for each, which takes minutes.
"""

import importlib
import inspect
import itertools
import math
import os
import pkgutil

PREFIXES = ("time_", "peakmem_", "track_")


def suites():
    for found in pkgutil.iter_modules(importlib.import_module(__package__).__path__):
        if not (found.ispkg or found.name.startswith("_")):
            module = importlib.import_module(f"{__package__}.{found.name}")
            yield from (
                suite
                for _, suite in inspect.getmembers(module, inspect.isclass)
                if suite.__module__ == module.__name__
                and any(name.startswith(PREFIXES) for name in dir(suite))
            )


def run(suite):
    """Return the number of benchmarks."""
    params = getattr(suite, "params", ())
    axes = [params] if len(getattr(suite, "param_names", ())) == 1 else params
    cached = [suite().setup_cache()] if hasattr(suite, "setup_cache") else []
    names = [name for name in dir(suite) if name.startswith(PREFIXES)]
    for values in itertools.product(*axes):
        instance = suite()
        if hasattr(suite, "setup"):
            instance.setup(*cached, *values)
        for name in names:
            figure = getattr(instance, name)(*cached, *values)
            if name.startswith("track_") and not math.isfinite(figure):
                raise ValueError(f"{suite.__name__}.{name}{values} gave {figure}")
    return len(names) * math.prod(map(len, axes))


if __name__ == "__main__":
    os.environ["VMIP_SMOKE"] = "1"
    print(f"{sum(map(run, suites()))} benchmarks ran")

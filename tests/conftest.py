import signal

import matplotlib
from hypothesis import Phase, settings

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
matplotlib.use("agg")
settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
# For a longer search: pytest --hypothesis-profile thorough
settings.register_profile(
    "thorough", settings.get_profile("quick"), max_examples=200, phases=[Phase.generate]
)
settings.load_profile("quick")

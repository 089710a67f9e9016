import signal
import zlib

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


def pytest_report_teststatus(report, config):
    """With -q, one dot stands for about twenty tests that pass."""
    if config.option.verbose < 0 and report.when == "call" and report.passed:
        return "passed", "" if zlib.crc32(report.nodeid.encode()) % 20 else ".", "PASSED"

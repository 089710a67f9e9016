"""Where the C header lies."""

from pathlib import Path


def get_include() -> str:
    """Return the folder that holds ``vmip.h``, for compiling C, C++ or Cython against vmip.

    Examples
    --------
    >>> import os, vmip
    >>> os.listdir(vmip.get_include())
    ['vmip.h']
    """
    return str(Path(__file__).parents[1] / "include")

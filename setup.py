"""Compile every Cython module under src/vmip."""

import os
import re
import sys
from pathlib import Path

import numpy
import scipy
from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCE = Path("src")
JOBS = os.cpu_count() or 1
CHECKED = os.environ.get("VMIP_CHECKED") == "1"  # for `make sanitize`
GENERATED = Path("build/generated")

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "wraparound": False,
    "initializedcheck": CHECKED,
    "cdivision": True,
    "auto_pickle": False,
}

# These flags change no value: they only drop errno and floating-point traps, which
# would keep square roots and comparisons out of vector loops.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
CHECKED_FLAGS = ["-O1", "-g1", "-DVMIP_CHECKED", *SANITIZERS]


def define_blas_int(declarations, folder):
    """Take SciPy's BLAS integer, which may have 64 bits. Before 1.18 it has no name, and is int."""
    if re.search(r"\bblas_int\b", declarations.read_text()):
        line = "from scipy.linalg.cython_blas cimport blas_int\n"
    else:
        line = "ctypedef int blas_int\n"
    path = folder / "blas_int.pxi"
    if not path.exists() or path.read_text() != line:  # a newer file would cause a rebuild
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(line)


def extension(path):
    return Extension(
        ".".join(path.relative_to(SOURCE).with_suffix("").parts),
        [str(path)],
        include_dirs=[numpy.get_include(), "src/vmip/_linalg", "src/vmip/include"],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=[] if sys.platform == "win32" else FLAGS + CHECKED * CHECKED_FLAGS,
        extra_link_args=CHECKED * SANITIZERS,
    )


if __name__ == "__main__":
    define_blas_int(Path(scipy.__file__).parent / "linalg/cython_blas.pxd", GENERATED)
    setup(
        ext_modules=cythonize(
            [extension(path) for path in sorted(SOURCE.rglob("*.pyx"))],
            build_dir="build/checked/cython" if CHECKED else "build/cython",
            include_path=[str(SOURCE), str(GENERATED)],
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
            quiet=True,
        ),
        options={"build_ext": {"parallel": JOBS}},
    )

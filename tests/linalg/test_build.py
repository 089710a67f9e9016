"""The sources against builds of SciPy other than the installed one."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import scipy

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not (ROOT / "src").exists(), reason="needs the sources")
def test_blas_and_lapack_may_take_64_bit_integers(tmp_path):
    """Cython refuses a pointer to an integer of another width."""
    pytest.importorskip("Cython")
    linalg = tmp_path / "scipy/linalg"
    linalg.mkdir(parents=True)
    for package in (linalg, linalg.parent):
        (package / "__init__.pxd").touch()
    for name in ("cython_blas.pxd", "cython_lapack.pxd"):
        text = (Path(scipy.__file__).parent / "linalg" / name).read_text()
        text = re.sub(r"ctypedef \w+ blas_int\b", "", text)
        text = re.sub(r"\b(blas_)?int \*", "int64_t *", text)
        header = "from libc.stdint cimport int64_t\nctypedef int64_t blas_int\n"
        (linalg / name).write_text(header + text)
    runpy.run_path(ROOT / "setup.py")["define_blas_int"](linalg / "cython_blas.pxd", tmp_path)

    callers = [
        path
        for path in (ROOT / "src").rglob("*.pyx")
        if re.search("cython_(blas|lapack)", path.read_text())
    ]
    output = tmp_path / "output"
    output.mkdir()
    command = [sys.executable, "-m", "cython", "-3", "-I", tmp_path, "-I", ROOT / "src"]
    run = subprocess.run([*command, "-o", output, *callers], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert callers and all("int64_t *" in path.read_text("utf-8") for path in output.glob("*.c"))

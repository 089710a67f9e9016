"""The loss, the cone and the metric of docs/architecture.md compile, and solve problems."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import correlated

import vmip
from vmip.functions import L1, LeastSquares, SquaredL2

ROOT = Path(__file__).parents[2]
SETUP = """
from pathlib import Path
import runpy, scipy
from Cython.Build import cythonize
from setuptools import Extension, setup

build, source = runpy.run_path("{root}/setup.py"), Path("{root}/src")
build["define_blas_int"](Path(scipy.__file__).parent / "linalg/cython_blas.pxd", Path())
headers = [f"{{source}}/vmip/_linalg"]
module = Extension("additions", ["additions.pyx"], headers, extra_compile_args=["-O0"])
options = {{"include_path": [str(source), "."], "compiler_directives": build["DIRECTIVES"]}}
setup(ext_modules=cythonize(module, **options))
"""
X, d = correlated(30, 6)


@pytest.fixture(scope="module")
def additions(tmp_path_factory):
    folder, page = tmp_path_factory.mktemp("additions"), ROOT / "docs/architecture.md"
    blocks = re.findall(r"```cython\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    (folder / "additions.pyx").write_text("\n".join(blocks), "utf-8")
    (folder / "setup.py").write_text(SETUP.format(root=ROOT.as_posix()))
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return __import__("additions")


def test_a_loss_a_cone_and_a_metric(additions):
    robust = vmip.minimize(additions.LogCosh().shift(d) @ X + SquaredL2()).x
    assert_allclose(X.T @ np.tanh(d - X @ robust), robust, atol=1e-4)
    ordered = vmip.minimize(SquaredL2().shift([1.0, 2.0, 5.0, 3.0]) + additions.OrderedPairs())
    assert_allclose(ordered.x, [1, 2, 4, 4], atol=1e-5)
    spectral = vmip.solve(L1(3.0), LeastSquares(X, d), metric=additions.BarzilaiBorwein())
    assert_allclose(
        spectral.x, vmip.lasso(X, d, 0.1, fit_intercept=False, tol=1e-12).coef, atol=1e-4
    )

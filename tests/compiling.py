"""Build a Cython module against the private headers of vmip."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUP = """
from pathlib import Path
import runpy, scipy
from Cython.Build import cythonize
from setuptools import Extension, setup

build, source = runpy.run_path("{root}/setup.py"), Path("{root}/src")
build["define_blas_int"](Path(scipy.__file__).parent / "linalg/cython_blas.pxd", Path())
headers = [f"{{source}}/vmip/_linalg"]
module = Extension("{name}", ["{name}.pyx"], headers, extra_compile_args=["-O0"])
options = {{"include_path": [str(source), "."], "compiler_directives": build["DIRECTIVES"]}}
setup(ext_modules=cythonize(module, **options))
"""


def compiled(name, source, folder):
    (folder / f"{name}.pyx").write_text(source, "utf-8")
    (folder / "setup.py").write_text(SETUP.format(root=ROOT.as_posix(), name=name))
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return __import__(name)

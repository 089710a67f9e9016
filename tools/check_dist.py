"""Install the wheel in dist/, and the clone by its git URL, and use each away from the checkout.

The wheel gets the oldest dependencies that pyproject.toml allows, and runs the tests on them.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHIPPED = ("vmip/py.typed", "vmip/_core.pyi", "vmip/capi.pxd", "vmip/include/vmip.h")
OLD_PANDAS = "pandas<3"  # later ones refuse the oldest SciPy, but do not tell pip
WITHOUT_EXTRAS = """
import importlib
for extra in ("sklearn", "plot", "cvxpy"):
    try:
        importlib.import_module(f"vmip.{extra}")
    except ImportError as error:
        assert f"[{extra}]" in str(error), error
    else:
        raise SystemExit(f"vmip.{extra} loads without its dependency")
"""


def install_and_use(folder, *requirements):
    """Return a function that runs the new environment's Python."""
    venv.create(folder, with_pip=True)

    def python(*arguments):
        subprocess.run([folder / "bin/python", *arguments], cwd=folder, check=True)

    python("-m", "pip", "install", "--quiet", *requirements)
    readme = (ROOT / "README.md").read_text("utf-8")
    python("-c", "\n".join(re.findall(r"```python\n(.*?)```", readme, re.DOTALL)))
    python("-c", WITHOUT_EXTRAS)
    return python


def main():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    wheel = max(ROOT.glob("dist/*.whl"), key=lambda path: path.stat().st_mtime)
    if missing := set(SHIPPED) - set(zipfile.ZipFile(wheel).namelist()):
        sys.exit(f"{wheel.name} lacks {sorted(missing)}")
    oldest = [each.replace(">=", "==") for each in project["project"]["dependencies"]]
    groups = project["dependency-groups"]
    tools = [
        each for each in groups["build"] + groups["demo"] + groups["test"] if type(each) is str
    ]
    with tempfile.TemporaryDirectory() as folder:
        install_and_use(Path(folder, "git"), f"git+{ROOT.as_uri()}")
        python = install_and_use(Path(folder, "wheel"), wheel, *oldest)
        python("-m", "pip", "install", "--quiet", *tools, *oldest, OLD_PANDAS)
        python("-m", "pytest", "-q", "--numprocesses=2", "--dist=loadfile", ROOT / "tests")


if __name__ == "__main__":
    main()

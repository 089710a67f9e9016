"""The examples in the README, the manual and compiled docstrings run."""

import doctest
import re
from pathlib import Path

import pytest

from vmip import functions

ROOT = Path(__file__).parents[2]
PAGES = {
    path.name: "\n".join(re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL))
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


@pytest.mark.parametrize("name", [name for name, code in PAGES.items() if code])
def test_page(name):
    exec(compile(PAGES[name], name, "exec"), {})


def test_the_tutorial_prints_what_it_shows(capsys):
    exec(PAGES["tutorial.md"], {})
    shown = re.findall(
        r"```text\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL
    )
    assert capsys.readouterr().out == "".join(shown)


@pytest.mark.parametrize("name", functions.__all__)
def test_every_function_has_an_example_that_runs(name):
    """pytest's own search does not reach the classes of compiled modules."""
    text = getattr(functions, name).__doc__
    outcome = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, "", 0)
    )
    assert outcome.attempted and not outcome.failed

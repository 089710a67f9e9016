"""Sphinx builds the manual's pages, and the API reference from the docstrings."""

import vmip

project, release = "vmip", vmip.__version__
myst_heading_anchors = 3
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
default_role = "code"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": True}
numpydoc_show_class_members = False
html_theme_options = {"page_width": "1100px"}


def skip_inherited(app, what, name, member, skip, options):
    """Leave out what other libraries' base classes bring."""
    member = getattr(member, "fget", member)
    return skip or not str(getattr(member, "__module__", "")).startswith("vmip")


def escape_bars(app, what, name, member, options, lines):
    """In a sentence, |x| is an absolute value, and no substitution."""
    literal = False
    for index, line in enumerate(lines):
        literal = line.endswith("::") or (literal and line[:1] in ("", " "))
        if not literal and ">>>" not in line:
            lines[index] = line.replace("|", r"\|")


def setup(app):
    app.connect("autodoc-skip-member", skip_inherited)
    app.connect("autodoc-process-docstring", escape_bars, priority=100)

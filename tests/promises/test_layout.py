"""The source keeps the shape that docs/architecture.md describes."""

import graphlib
import re
from collections import Counter, defaultdict
from pathlib import Path

SOURCE = Path(__file__).parents[2] / "src/vmip"
TEXTS = {
    path: path.read_text("utf-8")
    for path in SOURCE.rglob("*")
    if path.suffix in (".py", ".pyx", ".pxd")
}
MODULES = {path: path.relative_to(SOURCE).with_suffix("").parts for path in TEXTS}


def imported_by(text):
    """Yield each module of vmip that a file imports. A name from a package is its __init__'s."""
    known = set(MODULES.values())
    for source, names in re.findall(r"(?m)^ *from vmip([\w.]*) c?import (\([^)]*\)|.*)", text):
        package = tuple(source.split(".")[1:])
        for name in re.findall(r"\w+", names):
            choices = (*package, name), (*package, name, "__init__"), package
            yield next((module for module in choices if module in known), (*package, "__init__"))


def test_imports_point_one_way_within_every_package():
    imports = defaultdict(set)
    for path, own in MODULES.items():
        for other in set(imported_by(TEXTS[path])) - {own}:
            depth = next(k for k, (a, b) in enumerate(zip(own, other, strict=False)) if a != b)
            imports[".".join(own[: depth + 1])].add(".".join(other[: depth + 1]))
    order = list(graphlib.TopologicalSorter(imports).static_order())  # a cycle raises
    assert order.index("_base") < order.index("_admm") < order.index("_core")
    assert order.index("_admm.steps.base") < order.index("_admm.steps.gradient")


def test_there_are_few_private_entries():
    private = {module[0] for module in MODULES.values() if re.match("_[a-z]", module[0])}
    assert len(private) <= 12, sorted(private)


def test_no_two_classes_share_a_name():
    names = Counter(
        name
        for path, text in TEXTS.items()
        if path.suffix != ".pxd" and "sklearn" not in MODULES[path]  # it has scikit-learn's names
        for name in re.findall(r"(?m)^(?:cdef )?class (\w+)", text)
    )
    assert [name for name, count in names.items() if count > 1] == []

"""What is public stays for good.

After adding to the public names, run this file to write them to public.txt again. At a release,
copy that file to released.txt.
"""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import pytest

import vmip

PINNED = Path(__file__).parents[1] / "stored/public.txt"
MODULES = ("", ".functions", ".metrics", ".diagnostics", ".sklearn", ".plot", ".cvxpy")


def signature(function):
    own = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in own.parameters.values()]
    return str(own.replace(parameters=bare, return_annotation=own.empty))


def describe(name, member):
    if inspect.ismodule(member):
        return
    if inspect.isroutine(member):
        yield name + signature(member)
        return
    if dataclasses.is_dataclass(member):
        yield f"{name}: {' '.join(field.name for field in dataclasses.fields(member))}"
    elif issubclass(member, str):
        yield f"{name}: {' '.join(member)}"
    else:
        yield name
    for key in ["__init__", *(key for key in dir(member) if not key.startswith("_"))]:
        value = inspect.getattr_static(member, key, None)
        source = getattr(getattr(value, "fget", value), "__module__", None) or ""
        if source.startswith("vmip") and not dataclasses.is_dataclass(member):
            if isinstance(value, property):
                yield f"{name}.{key}"
            elif inspect.isroutine(value):
                yield f"{name}.{key}{signature(value)}"


def surface():
    for suffix in MODULES:
        module = importlib.import_module(f"vmip{suffix}")
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    header = re.sub(r"/\*.*?\*/", "", Path(vmip.get_include(), "vmip.h").read_text(), flags=re.S)
    for declaration in re.findall(r"VMIP_\w+ = -?\d+|[\w *]+\(\*\w+\)\([^)]*\)", header):
        yield " ".join(declaration.split())


def test_public_names_and_signatures():
    assert list(surface()) == PINNED.read_text("utf-8").splitlines()


def parts(line):
    """Return a line's name, its positional parameters or fields, and its keyword parameters."""
    name, rest = re.fullmatch(r"([\w.]+)[(:]? ?(.*?)\)?", line).groups()
    positional, _, keywords = rest.partition("*, ")
    return (
        name,
        re.findall(r"\w+(?:=\([^)]*\)|=[^,]*)?", positional),
        set(keywords.split(", ")) - {""},
    )


def test_the_surface_has_only_grown_since_the_last_release():
    now = list(surface())
    calls = {name: rest for name, *rest in map(parts, filter(re.compile("vmip").match, now))}
    lost = []
    for line in PINNED.with_name("released.txt").read_text("utf-8").splitlines():
        if line in now or not line.startswith("vmip"):
            lost += [line] * (line not in now)
            continue
        name, positional, keywords = parts(line)
        new_positional, new_keywords = calls.get(name, ([None], set()))
        if new_positional[: len(positional)] != positional or name not in calls:
            lost.append(line)
        lost += [f"{name}: {each}" for each in keywords - new_keywords - set(new_positional)]
    assert lost == []


@pytest.mark.parametrize("path", [vmip.lasso_path, vmip.fused_lasso_path])
def test_a_path_takes_the_options_of_one_fit_if_they_are_off(path):
    X, y = [[1.0, 0.0], [0.0, 2.0], [1.0, 1.0]], [1.0, 2.0, 4.0]
    assert path(X, y, n_alphas=3, history=False, warm_start=None).status == "solved"
    with pytest.raises(TypeError, match="history"):
        path(X, y, history=True)


def test_packages_export_nothing_else():
    for module in (vmip, vmip.functions, vmip.metrics, importlib.import_module("vmip.sklearn")):
        names = {name for name in vars(module) if not name.startswith("_")}
        assert names - {"sklearn", "plot", "cvxpy"} == set(module.__all__)


ROUTINES = [name for name in vmip.__all__ if inspect.isroutine(getattr(vmip, name))]


@pytest.mark.parametrize("name", sorted(set(ROUTINES) - {"get_include"}))
def test_a_signature_shows_every_option_and_a_wrong_one_is_named(name):
    function = getattr(vmip, name)
    shown = str(inspect.signature(function))
    assert "**" not in shown and "tol=" in shown and len(shown) < 500
    with pytest.raises(TypeError, match=rf"^{name}\(\) .*'maxiter'; the nearest is 'max_iter'"):
        function(maxiter=3)


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in surface()), "utf-8")

"""The tools that judge speed: what fails a comparison, and how a peer's failure is reported."""

import itertools
import json
import os
import pkgutil
import re
import sys
import time
from pathlib import Path

import pytest

import vmip
from tools.bench_compare import figures, regressions

ROOT = Path(__file__).parents[2]
COUNT, TIME = "suite.Case.track_iterations", "suite.Case.time_solve"


def measured(*rounds):
    rounds = iter(rounds)
    return lambda names: ({COUNT: 100, TIME: 1.0}, next(rounds))


def test_a_count_fails_at_once_and_a_time_only_if_it_repeats():
    assert regressions(measured({COUNT: 120, TIME: 1.2})) == {COUNT: (100, 120)}
    assert regressions(measured({COUNT: None, TIME: 1.0})) == {COUNT: (100, None)}
    assert regressions(measured({COUNT: 105, TIME: 3.0}, {TIME: 3.0}, {TIME: 1.1})) == {}
    assert regressions(measured({TIME: 3.0}, {TIME: 2.0}, {TIME: 2.0})) == {TIME: (1.0, 3.0)}


def test_figures_are_read_by_case():
    results = {COUNT: [[7, 9], [["'a'", "'b'"]]], TIME: [None, []], "suite.track_gap": [[1e-9], []]}
    stored = {"result_columns": ["result", "params"], "results": results}
    found = figures(stored, {"suite.track_gap": "relative gap"})
    assert found == {f"{COUNT}('a')": 7, f"{COUNT}('b')": 9, TIME: None}


def test_asv_installs_what_the_modules_that_it_finds_import():
    listed = json.loads((ROOT / "asv.conf.json").read_text())["matrix"]["req"]
    names = {"scikit-image": "skimage", "scikit-learn": "sklearn"}
    known = {"numpy", "scipy", "vmip", *sys.stdlib_module_names, *map(names.get, listed, listed)}
    for module in pkgutil.iter_modules([ROOT / "benchmarks"]):
        source = (ROOT / "benchmarks" / f"{module.name}.py").read_text("utf-8")
        assert set(re.findall(r"^(?:from|import) (\w+)", source, re.MULTILINE)) <= known


@pytest.mark.skipif(sys.platform != "linux", reason="the peer benchmark forks and sets affinity")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(("computed", "report"), [(9, ""), (0, "HUNG: slow on both\n")])
def test_a_crash_or_a_hang_is_no_time_out(computed, report, capsys, monkeypatch):
    from benchmarks.peers import race

    monkeypatch.setattr(race, "_children_seconds", itertools.count(0, computed).__next__)
    solvers = {
        "vmip": lambda tol: 0,
        "slow": lambda tol: time.sleep(9),
        "frail": lambda tol: os._exit(3),
    }
    assert race.race(race.Case("both", solvers, float, (1e-6,)))[1e-6][2] is None
    assert capsys.readouterr().out == report + "CRASHED: frail on both, with exit code 3\n"


@pytest.mark.skipif(sys.platform != "linux", reason="the peer benchmark forks and sets affinity")
@pytest.mark.parametrize("part", ["penalties", "extrapolation", "cold finish"])
def test_a_part_that_is_switched_off_changes_the_solve(part):
    from benchmarks import problems
    from benchmarks.peers.parts import switched_off

    problem, options = problems.control(4, 2, 10)[0], {"finish": part == "cold finish"}
    with switched_off(part):
        without = vmip.solve_qp(**problem, **options)
    assert without.iterations != vmip.solve_qp(**problem, **options).iterations

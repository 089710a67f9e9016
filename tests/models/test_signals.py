"""Trend filters, against CVXPY with Clarabel."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import optimum

import vmip
from vmip._solver import trends

rng = np.random.default_rng(0)
WALK = np.cumsum(rng.standard_normal(80))


def assert_optimal(result, value, best):
    assert result.status == "solved"
    assert result.objective == pytest.approx(value, rel=1e-8)
    assert value == pytest.approx(best, rel=3e-6)


@pytest.mark.parametrize("order", range(4))
@pytest.mark.parametrize("variant", ["plain", "uneven", "weighted", "missing", "admm"])
@pytest.mark.parametrize("weight", [0.3, 30.0])
def test_trend_filter(order, variant, weight):
    places = np.cumsum(1 + np.arange(80) % 3 / 2) if variant == "uneven" else np.arange(80.0)
    weights = {"weighted": 1 + np.arange(80) % 5, "missing": np.arange(80) % 9 > 2}.get(
        variant, np.ones(80)
    ) * 1.0
    D, x = np.diff(np.eye(80), axis=0), cp.Variable(80)
    for k in range(1, order + 1):
        D = np.diff(k / (places[k:] - places[:-k])[:, None] * D, axis=0)
    objective = weights @ cp.square(x - WALK) / 2 + weight * cp.norm1(D @ x)
    options = {
        "uneven": {"positions": places},
        "weighted": {"sample_weight": weights},
        "admm": {"finish": False},
    }
    best = optimum(objective)
    result = vmip.trend_filter(
        np.where(weights, WALK, np.nan), weight, order=order, **options.get(variant, {})
    )
    x.value = result.x
    assert_optimal(result, objective.value, best)


@pytest.mark.parametrize("order", range(4))
def test_trend_filter_at_the_extremes(order):
    polynomial = np.polynomial.Polynomial.fit(np.arange(80), WALK, order)(np.arange(80))
    assert_allclose(vmip.trend_filter(WALK, 1e9, order=order).x, polynomial, atol=1e-4)
    assert_allclose(vmip.trend_filter(polynomial, 1.0, order=order).x, polynomial, atol=1e-9)
    assert_allclose(vmip.trend_filter(WALK[: order + 1], 1.0, order=order).x, WALK[: order + 1])
    expected = vmip.trend_filter(WALK, 2.0, order=order).x
    for unit in (1e-8, 1e8):
        assert_allclose(
            vmip.trend_filter(unit * (WALK + 1e6), unit * 2, order=order).x / unit - 1e6,
            expected,
            atol=1e-5,
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vmip.trend_filter(WALK, 1, order=4), "order"),
        (lambda: vmip.trend_filter(WALK, 1, positions=WALK), "positions"),
        (lambda: vmip.trend_filter([np.nan], 1), "missing"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


DAYS = pd.bdate_range("2024-03-01", periods=len(WALK))
ELAPSED = (DAYS - DAYS[0]).days.to_numpy()


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        DAYS.to_numpy().astype("datetime64[D]"),
        DAYS.as_unit("ns").tz_localize("UTC").tz_convert("Europe/Paris"),
        DAYS.to_period("D"),
        DAYS - DAYS[0],
        pd.Series(DAYS),
        list(DAYS.date),
        list(DAYS.tz_localize("UTC").to_pydatetime()),
    ],
    ids=lambda dates: type(dates).__name__,
)
def test_dates_are_positions_in_median_steps(dates):
    expected = vmip.trend_filter(WALK, 5.0, positions=ELAPSED).x
    assert_allclose(vmip.trend_filter(WALK, 5.0, positions=dates).x, expected)
    series = pd.Series(WALK, pd.DatetimeIndex(dates) if isinstance(dates, list) else dates)
    assert_allclose(vmip.trend_filter(series, 5.0).x, expected)
    assert_allclose(vmip.trend_filter(series[::-1], 5.0).x[::-1], expected, atol=1e-6)


def test_an_index_that_gives_no_positions():
    expected = vmip.trend_filter(WALK, 5.0).x
    for index in pd.date_range("2024", periods=len(WALK), freq="h"), ELAPSED:
        assert_allclose(vmip.trend_filter(pd.Series(WALK, index), 5.0).x, expected)
    with pytest.warns(UserWarning, match="evenly spaced") as caught:
        assert_allclose(vmip.trend_filter(pd.Series(WALK, DAYS[:40].repeat(2)), 5.0).x, expected)
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="positions contains NaT"):
        vmip.trend_filter(WALK, 5.0, positions=DAYS.where(DAYS[3] != DAYS))


@pytest.mark.parametrize(
    ("order", "weight", "kind"),
    [(1, 5.0, "even"), (1, 15.0, "even"), (1, 1e7, "even"), (2, 5.0, "uneven"), (1, 5.0, "gaps")],
)
def test_segments_join_into_the_whole_trend(order, weight, kind, monkeypatch):
    """The larger the weight, the fewer the knots, and the longer the segments must grow."""
    rng, n = np.random.default_rng(0), 24_000
    data = np.cumsum(rng.standard_normal(n)) / 5 + rng.standard_normal(n)
    positions = np.cumsum(rng.uniform(0.5, 1.5, n)) if kind == "uneven" else None
    if kind == "gaps":
        data[::7] = data[:700] = data[5000:5900] = np.nan
    whole = vmip.trend_filter(data, weight, order=order, positions=positions)
    monkeypatch.setattr(trends, "SEGMENT", 600)
    joined = vmip.trend_filter(data, weight, order=order, positions=positions)
    seen = ~np.isnan(data)
    assert_allclose(joined.x[seen], whole.x[seen], atol=1e-6)
    assert joined.status == "solved" and joined.objective == pytest.approx(whole.objective, 1e-8)
    assert (joined.work["barrier_steps"] > joined.iterations) == (weight < 1e7)

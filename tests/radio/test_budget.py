from math import log10

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import planner
from planner import LinkBudget

EXAMPLE = {"power_dbm": 33, "rx_gain_dbi": 17, "rx_loss_db": 2, "sensitivity_dbm": -102, "sigma_db": 8}


def test_the_textbook_example():
    assert LinkBudget(**EXAMPLE, edge_probability=0.5).allowed_loss_db == 150
    assert LinkBudget(**EXAMPLE, edge_probability=0.9).allowed_loss_db == pytest.approx(139.75, abs=0.005)
    assert planner.fade_margin_db(0.9, 1) == pytest.approx(1.2816, abs=5e-5)


def test_the_weaker_direction_limits():
    both = {"power_dbm": 43, "gain_dbi": 17, "loss_db": 2, "sensitivity_dbm": -102, "indoor_loss_db": 15}
    budget = LinkBudget(**both, uplink_power_dbm=33, uplink_sensitivity_dbm=-104, edge_probability=0.5)
    assert (budget.downlink_loss_db, budget.uplink_loss_db, budget.allowed_loss_db) == (145, 137, 137)
    assert (budget.limited_by, budget.eirp_dbm) == ("uplink", 58)
    assert budget.replace(power_dbm=30).limited_by == "downlink"
    with pytest.raises(planner.InputError, match="needs both"):
        LinkBudget.parse(both | {"uplink_power_dbm": 33})


@given(st.floats(0.02, 0.999), st.floats(1, 20), st.floats(0.5, 8))
def test_jakes_equals_direct_integration_and_inverts(edge, sigma_db, exponent):
    score = stats.norm.ppf(edge)
    expected, _ = integrate.quad(lambda r: 2 * r * stats.norm.cdf(score - 10 * exponent * log10(r) / sigma_db), 0, 1)
    area = planner.area_probability(edge, sigma_db, exponent)
    assert area == pytest.approx(expected, abs=1e-7)
    assert planner.edge_probability(area, sigma_db, exponent) == pytest.approx(edge, abs=1e-7)


def test_the_radius_inverts_hata():
    # At 900 MHz from 30 m, Hata's urban loss is 126.403 + 35.225 log d.
    radio = {"frequency_mhz": 900, "tx_height_m": 30, "rx_height_m": 1.5}
    found = planner.cell_range(planner.model("hata"), 139.75, **radio)
    assert found.radius_km == pytest.approx(10 ** ((139.75 - 126.403) / 35.225), rel=1e-4)
    assert found.exponent == pytest.approx(3.5225, abs=1e-4)
    assert planner.cell_range(planner.model("two-ray"), 126.936, **radio).radius_km == pytest.approx(10, rel=1e-2)
    assert "nowhere" in planner.cell_range(planner.model("hata"), 10, **radio).warnings[0]

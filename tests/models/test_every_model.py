import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planner
from planner import MODELS, InputError, Profile

USUAL = {"frequency_mhz": (30, 6000), "tx_height_m": (1, 300), "rx_height_m": (0.5, 30), "distance_km": (0.001, 100)}
each_model = pytest.mark.parametrize("kind", MODELS)


def rough(seed, length_m, lift_m=0):
    ground_m = np.cumsum(np.random.default_rng(seed).normal(0, min(length_m / 200, 15), 40))
    return Profile(np.linspace(0, length_m, 40), ground_m + lift_m)


@each_model
@given(data=st.data(), seed=st.integers(0, 999))
def test_loss_is_finite_adds_up_and_ignores_altitude(kind, data, seed):
    radio = {name: data.draw(st.floats(*limits)) for name, limits in USUAL.items()}
    length_m = radio.pop("distance_km") * 1000
    result = planner.model(kind).path_loss(rough(seed, length_m), **radio)
    assert math.isfinite(result.loss_db)
    assert sum(result.terms.values()) == pytest.approx(result.loss_db)
    assert "diffraction_db" in result.terms
    lifted = planner.model(kind).path_loss(rough(seed, length_m, 1000), **radio)
    assert lifted.loss_db == pytest.approx(result.loss_db, abs=1e-6)
    if kind != "two-ray":
        assert result.loss_db >= planner.model("free-space").path_loss(rough(seed, length_m), **radio).loss_db - 1e-9


@each_model
def test_each_valid_range_warns_and_does_not_clamp(kind):
    ranges = MODELS[kind].valid_ranges
    inside = {"frequency_mhz": 900, "tx_height_m": 30, "rx_height_m": 1.5, "distance_km": 3}
    inside |= {name: min(max(inside[name], low), high) for name, (low, high) in ranges.items()}

    def result(**changes):
        radio = inside | changes
        return planner.model(kind).path_loss(Profile.flat(radio.pop("distance_km") * 1000), **radio)

    assert result().warnings == []
    for name, (low, high) in ranges.items():
        for limit, beyond in ((low, low * 0.8), (high, high * 1.2)):
            assert not any(name in text for text in result(**{name: limit}).warnings)
            assert any(name in text for text in result(**{name: beyond}).warnings)
            assert result(**{name: beyond}).loss_db != result(**{name: limit}).loss_db


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("hatta", {}, "Did you mean 'hata'"),
        ("hata", {"enviroment": "rural"}, "enviroment: unknown key. Did you mean 'environment'"),
        ("hata", {"environment": "city"}, "must be one of clutter, metropolitan, urban, suburban, rural"),
        ("hata", {"diffraction_weight": -1}, "diffraction_weight: must be at least 0"),
        ("hata", {"diffraction_weight": True}, "must be a number"),
        ("p526", {"k_factor": math.nan}, "finite"),
        ("adjustable-hata", {"k4": 1}, "called diffraction_weight"),
    ],
)
def test_bad_parameters(kind, parameters, message):
    with pytest.raises(InputError, match=message):
        planner.model(kind, **parameters)


@pytest.mark.parametrize("value", [0, -3, math.nan, math.inf])
@pytest.mark.parametrize("name", ["frequency_mhz", "tx_height_m", "rx_height_m"])
def test_impossible_inputs(name, value):
    radio = {"frequency_mhz": 900, "tx_height_m": 30, "rx_height_m": 1.5, name: value}
    with pytest.raises(InputError, match=name):
        planner.model("hata").path_loss(Profile.flat(1000), **radio)

"""Each formula against its published form, worked here with plain arithmetic."""

import cmath
import math
from math import log10

import numpy as np
import pytest
from scipy.special import fresnel

import planner
from planner import Profile
from planner.models.flat_edge import flat_edges_db


def loss(kind, f=900, d_km=5, tx=30, rx=1.5, path=None, clutter=None, **parameters):
    return planner.model(kind, **parameters).path_loss(
        path or Profile.flat(d_km * 1000),
        frequency_mhz=f,
        tx_height_m=tx,
        rx_height_m=rx,
        **({"clutter": clutter} if clutter else {}),
    )


def land_cover(code):
    return next(each for each in planner.load_legend("corine").classes if each.code == code)


def test_free_space():
    assert loss("free-space", 1000, 1, 10, 10).loss_db == pytest.approx(92.448, abs=0.001)
    assert loss("free-space", 1000, 0.04, 31, 1).loss_db == pytest.approx(92.448 + 20 * log10(0.05), abs=0.001)


def test_plane_earth():
    assert loss("plane-earth", d_km=10, tx=50, rx=2).loss_db == pytest.approx(120)
    near = loss("plane-earth", d_km=0.1, tx=50, rx=2)
    assert near.loss_db == pytest.approx(loss("free-space", d_km=0.1, tx=50, rx=2).loss_db)
    assert near.warnings


@pytest.mark.parametrize("d_m", [20, 137, 270, 540, 3000])
@pytest.mark.parametrize("reflection", [-1, -0.4, 0.5])
def test_two_ray_is_the_sum_of_two_phasors(d_m, reflection):
    wavelength_m = 299.792458 / 900
    rays = ((1, math.hypot(d_m, 28.5)), (reflection, math.hypot(d_m, 31.5)))
    field = sum(weight * cmath.exp(-2j * math.pi * r / wavelength_m) / r for weight, r in rays)
    expected_db = -20 * log10(abs(field) * wavelength_m / (4 * math.pi))
    assert loss("two-ray", d_km=d_m / 1000, reflection_coefficient=reflection).loss_db == pytest.approx(expected_db)


def test_two_ray_tends_to_plane_earth():
    assert loss("two-ray", d_km=20).loss_db == pytest.approx(loss("plane-earth", d_km=20).loss_db, abs=0.01)


def test_hata_worked_out():
    # 69.55 + 77.283 - 23.480 - 0.016 + 33.772, and 28.506 less in the open
    assert loss("hata", 900, 10, 50, environment="urban").loss_db == pytest.approx(157.109, abs=0.002)
    assert loss("hata", 900, 10, 50, environment="rural").loss_db == pytest.approx(128.603, abs=0.002)


@pytest.mark.parametrize(
    ("f", "d_km", "tx", "rx"), [(150, 20, 200, 10), (299, 3, 45, 4), (300, 3, 45, 4), (1500, 7, 30, 1)]
)
def test_hata(f, d_km, tx, rx):
    common = -13.82 * log10(tx) + (44.9 - 6.55 * log10(tx)) * log10(d_km)
    medium = (1.1 * log10(f) - 0.7) * rx - (1.56 * log10(f) - 0.8)
    large = 8.29 * log10(1.54 * rx) ** 2 - 1.1 if f < 300 else 3.2 * log10(11.75 * rx) ** 2 - 4.97
    urban = 69.55 + 26.16 * log10(f) + common - medium
    expected = {
        "urban": urban,
        "metropolitan": urban + medium - large,
        "suburban": urban - 2 * log10(f / 28) ** 2 - 5.4,
        "rural": urban - 4.78 * log10(f) ** 2 + 18.33 * log10(f) - 40.94,
    }
    floor_db = loss("free-space", f, d_km, tx, rx).loss_db
    for environment, expected_db in expected.items():
        result = loss("hata", f, d_km, tx, rx, environment=environment)
        assert (result.loss_db, result.warnings) == (pytest.approx(max(expected_db, floor_db)), [])


def test_cost231_hata():
    # 46.3 + 110.354 - 20.414 - 0.043 + 35.225 x 0.30103
    assert loss("cost231-hata", 1800, 2, environment="urban").loss_db == pytest.approx(146.801, abs=0.002)
    assert loss("cost231-hata", 1800, 2, environment="metropolitan").loss_db == pytest.approx(149.845, abs=0.002)
    assert loss("cost231-hata", 1800, 2, environment="suburban").loss_db == pytest.approx(146.801 - 11.939, abs=0.002)


@pytest.mark.parametrize(
    ("environment", "constants"), [("urban", (146.8, 153.8)), ("suburban", (136.9, 146.2)), ("rural", (118.3, 124.3))]
)
def test_ericsson(environment, constants):
    for f, a in zip((900, 1800), constants, strict=True):
        assert loss("ericsson", f, 10, 100, environment=environment).loss_db == pytest.approx(a - 27.64 + 31.8)


def test_the_clutter_class_sets_environment_and_extra_loss():
    assert loss("hata", clutter=land_cover(112)).loss_db == loss("hata", environment="suburban").loss_db
    assert loss("hata", clutter=land_cover(311)).loss_db == pytest.approx(
        loss("hata", environment="rural").loss_db + 15
    )
    assert loss("hata", clutter=land_cover(311), environment="urban").loss_db == loss("hata").loss_db


@pytest.mark.parametrize(
    ("d_km", "span_km"), [(0.4, (0.1, 0.4)), (4, (1, 4)), (8, (2, 8)), (12, (3, 12)), (20, (3, 15))]
)
def test_effective_height_over_a_falling_slope(d_km, span_km):
    path = Profile([0, d_km * 1000], [500, 500 - 10 * d_km])
    effective_m = 30 + 10 * sum(span_km) / 2
    found = loss("hata", path=path, diffraction="none")
    assert found.loss_db == pytest.approx(loss("hata", d_km=d_km, tx=effective_m).loss_db)
    assert (
        loss("hata", path=path, diffraction="none", effective_height="mast").loss_db == loss("hata", d_km=d_km).loss_db
    )


def test_a_negative_effective_height_is_held_and_reported_but_a_low_mast_is_kept():
    uphill = loss("hata", path=Profile([0, 5000], [0, 400]), diffraction="none")
    assert uphill.loss_db == pytest.approx(loss("hata", tx=10).loss_db)
    assert "effective antenna height" in uphill.warnings[0]
    assert loss("hata", d_km=1, tx=4).loss_db - loss("hata", d_km=1, tx=40).loss_db == pytest.approx(13.82)


def test_adjustable_hata():
    ks = {"k1_db": 130, "k2_db": 40, "k3_db": -10, "k5_db": -5, "k6_db_per_m": -2}
    ks["k1_by_class_db"] = {"pastures": 120, "311": 135}
    expected_db = 40 - 20 - 10 - 6
    for clutter, k1_db in ((None, 130), (land_cover(231), 120), (land_cover(311), 135), (land_cover(111), 130)):
        assert loss("adjustable-hata", 900, 10, 100, 3, clutter=clutter, **ks).loss_db == pytest.approx(
            k1_db + expected_db
        )
    for kind, f in (("hata", 450), ("cost231-hata", 1800)):
        radio = {"f": f, "rx": 4, "clutter": land_cover(311)}
        assert loss("adjustable-hata", **radio).loss_db == pytest.approx(loss(kind, **radio).loss_db)


STREETS = {"roof_height_m": 20, "building_spacing_m": 40, "street_width_m": 20, "line_of_sight": False}


@pytest.mark.parametrize(
    ("angle", "orientation_db"), [(0, -10), (30, 0.62), (35, 2.5), (45, 3.25), (55, 4), (90, 0.01)]
)
@pytest.mark.parametrize(
    ("tx", "d_km", "shadow_db", "k_a", "k_d"),
    [(29, 2, -18, 54, 18), (20, 2, 0, 54, 18), (10, 2, 0, 62, 25.5), (10, 0.25, 0, 58, 25.5)],
)
def test_walfisch_ikegami(angle, orientation_db, tx, d_km, shadow_db, k_a, k_d):
    for environment, k_f in (("urban", -3.3), ("metropolitan", -2.5)):
        free_db = 32.45 + 20 * log10(1850 * d_km)
        street_db = -16.9 - 10 * log10(20) + 10 * log10(1850) + 20 * log10(18.5) + orientation_db
        screens_db = shadow_db + k_a + k_d * log10(d_km) + k_f * log10(1850) - 9 * log10(40)
        found = loss("cost231-wi", 1850, d_km, tx, street_angle_deg=angle, environment=environment, **STREETS)
        assert found.loss_db == pytest.approx(free_db + street_db + screens_db)


def test_walfisch_ikegami_options():
    assert loss("cost231-wi", 1000, 0.1, 10, line_of_sight=True).loss_db == pytest.approx(42.6 - 26 + 60)
    usual_db = loss("cost231-wi", d_km=1, **STREETS).loss_db
    assert loss("cost231-wi", d_km=1, rooftop_constant="corrected", **STREETS).loss_db == pytest.approx(usual_db + 8.7)
    # From 50 m the ray clears a 20 m roof, 10 m from the receiver, within 26.2 m of the mast.
    auto = STREETS | {"line_of_sight": "auto"}
    assert loss("cost231-wi", d_km=0.025, tx=50, **auto).terms["street_canyon_db"] > 0
    assert loss("cost231-wi", d_km=0.028, tx=50, **auto).terms["street_canyon_db"] == 0


@pytest.mark.parametrize("kind", ["cost231-wi", "xia"])
def test_streets_come_from_the_clutter_class_unless_given(kind):
    town = land_cover(112)
    same = {"roof_height_m": 9, "building_spacing_m": 40, "street_width_m": 20}
    assert loss(kind, d_km=1, clutter=town).loss_db == loss(kind, d_km=1, **same).loss_db
    assert loss(kind, d_km=1, clutter=land_cover(111), **same).loss_db == loss(kind, d_km=1, **same).loss_db
    assert "above the roofs" in loss(kind, d_km=1, clutter=land_cover(231)).warnings[0]


def test_xia_against_the_textbook_closed_forms():
    f, d, b, w, roof = 2000, 1.5, 80, 30, 12
    streets = {"roof_height_m": roof, "building_spacing_m": b, "street_width_m": w}
    gamma = math.atan(10.5 / 15)
    street = 10 * log10(math.hypot(10.5, 15)) + 20 * log10(gamma * (2 * math.pi + gamma))
    above = 73.54 + 21 * log10(f) - 18 * log10(15) - 9 * log10(b) + street + 38 * log10(d)
    level = 61.67 + 30 * log10(f) - 20 * log10(b) + street + 40 * log10(d)
    assert loss("xia", f, d, roof + 15, **streets).loss_db == pytest.approx(above, abs=0.05)
    assert loss("xia", f, d, roof, **streets).loss_db == pytest.approx(level, abs=0.05)
    for first_roof, gap in (("spacing", b), ("street-width", w)):
        beta = math.atan(5 / gap)
        below = 36.9 + 40 * log10(f) - 20 * log10(b) + street + 40 * log10(d)
        below += 10 * log10(math.hypot(gap, 5)) + 20 * log10(beta * (2 * math.pi + beta))
        assert loss("xia", f, d, roof - 5, first_roof=first_roof, **streets).loss_db == pytest.approx(below, abs=0.05)


def test_xia_falls_steadily_as_the_antenna_rises_through_the_roofs():
    losses_db = [loss("xia", 2000, 1, tx, roof_height_m=15).loss_db for tx in np.arange(10, 20, 0.02)]
    assert -0.7 < np.diff(losses_db).min() <= np.diff(losses_db).max() < 1e-9


@pytest.mark.parametrize(("d_m", "rx"), [(50, 1.5), (400, 1.5), (4000, 1.5), (3000, 8)])
@pytest.mark.parametrize("f_ghz", [0.7, 3.5, 28])
def test_3gpp_against_the_reports_table(d_m, rx, f_ghz):
    def urban(tx, constant, slope, bend):
        d3, breakpoint_m = math.hypot(d_m, tx - rx), 4 * (tx - 1) * (rx - 1) * f_ghz / 0.3
        if d_m <= breakpoint_m:
            return constant + slope * log10(d3) + 20 * log10(f_ghz), d3
        return constant + 40 * log10(d3) + 20 * log10(f_ghz) - bend * log10(breakpoint_m**2 + (tx - rx) ** 2), d3

    def rural(d):
        built = 5**1.72
        return 20 * log10(40 * math.pi * d * f_ghz / 3) + 0.03 * built * log10(d) - 0.044 * built + 0.002 * log10(5) * d

    uma, d3 = urban(25, 28, 22, 9)
    expected = {("uma", 25): (uma, 13.54 + 39.08 * log10(d3) + 20 * log10(f_ghz) - 0.6 * (rx - 1.5))}
    umi, d3 = urban(10, 32.4, 21, 9.5)
    expected["umi", 10] = (umi, 22.4 + 35.3 * log10(d3) + 21.3 * log10(f_ghz) - 0.3 * (rx - 1.5))
    d3, breakpoint_m = math.hypot(d_m, 35 - rx), 2 * math.pi * 35 * rx * f_ghz / 0.3
    hidden = 161.04 - 7.1 * log10(20) + 7.5 * log10(5) - (24.37 - 3.7 / 49) * log10(35) + 20 * log10(f_ghz)
    hidden += (43.42 - 3.1 * log10(35)) * (log10(d3) - 3) - (3.2 * log10(11.75 * rx) ** 2 - 4.97)
    seen = rural(d3) if d_m <= breakpoint_m else rural(breakpoint_m) + 40 * log10(d3 / breakpoint_m)
    expected["rma", 35] = (seen, hidden)
    for (name, tx), (seen, hidden) in expected.items():
        radio = (f_ghz * 1000, d_m / 1000, tx, rx)
        floor_db = loss("free-space", *radio).loss_db
        assert loss(f"3gpp-{name}", *radio, line_of_sight=True).loss_db == pytest.approx(max(seen, floor_db))
        assert loss(f"3gpp-{name}", *radio).loss_db == pytest.approx(max(seen, hidden, floor_db))


@pytest.mark.parametrize(("f", "d_km", "over_m"), [(900, 1, 15), (2000, 4, 3)])
def test_walfisch_bertoni_against_its_closed_form(f, d_km, over_m):
    a = 5 * log10(20**2 + 10.5**2) - 9 * log10(40) + 20 * log10(math.atan(21 / 40))
    expected_db = 89.55 + a + 21 * log10(f) + 38 * log10(d_km) - 18 * log10(over_m - d_km**2 / 17)
    found = loss("walfisch-bertoni", f, d_km, 12 + over_m, roof_height_m=12, building_spacing_m=40)
    assert found.loss_db == pytest.approx(expected_db)
    assert "under 1 m above the roofs" in loss("walfisch-bertoni", f, 1, 10, roof_height_m=12).warnings[0]


def test_flat_edges_against_exact_results():
    counts = np.array([1.0, 2, 10, 100])
    grazing_db = [-20 * log10(math.comb(2 * n, n) / 4**n) for n in (1, 2, 10, 100)]
    assert flat_edges_db(counts, np.zeros(4)) == pytest.approx(grazing_db, abs=0.005)
    t = np.linspace(-2, 20, 50)
    sine, cosine = fresnel(t * math.sqrt(2 / math.pi))
    knife_edge_db = -20 * np.log10(np.hypot(1 - cosine - sine, cosine - sine) / 2)
    assert flat_edges_db(np.ones(50), t) == pytest.approx(knife_edge_db, abs=0.005)
    # Over many rows it settles on Walfisch and Bertoni's field.
    many = {"d_km": 3, "tx": 40, "roof_height_m": 12, "building_spacing_m": 40}
    screens_db = [loss(kind, **many).terms["multi_screen_db"] for kind in ("flat-edge", "walfisch-bertoni")]
    assert screens_db[0] == pytest.approx(screens_db[1], abs=1)


@pytest.mark.parametrize(
    ("area", "at_a_mile_db", "slope_db"), [("open", 99.3, 43.5), ("suburban", 112, 38.4), ("tokyo", 134.3, 30.5)]
)
def test_lee(area, at_a_mile_db, slope_db):
    assert loss("lee", 900, 16.09, 30.48, 3, area=area).loss_db == pytest.approx(at_a_mile_db + slope_db)
    changed_db = loss("lee", 1800, 16.09, 60.96, 1.5, area=area).loss_db
    assert changed_db == pytest.approx(at_a_mile_db + slope_db + (30 - 20 + 10) * log10(2))


def test_log_distance_and_dual_slope():
    assert loss("log-distance", 1000, 10, exponent=3).loss_db == pytest.approx(72.448 + 60, abs=0.001)
    assert loss("log-distance", d_km=1, reference_loss_db=90, reference_distance_m=10).loss_db == pytest.approx(160)
    assert loss("dual-slope", 1000, 10, breakpoint_m=100).loss_db == pytest.approx(72.448 + 80, abs=0.001)
    # From its own breakpoint it runs parallel to plane earth, 20 log(pi) above it.
    assert loss("dual-slope").loss_db == pytest.approx(loss("plane-earth").loss_db + 20 * log10(math.pi))


@pytest.mark.parametrize(
    ("form", "at_900_db", "at_168_db", "by_rise", "centre_db"),
    [("empirical", 134.38, 119.60, -0.37, -1.15), ("semi-empirical", 143.16, 124.86, -0.34, -1.2)],
)
def test_ibrahim_parsons(form, at_900_db, at_168_db, by_rise, centre_db):
    radio = {"d_km": 2, "tx": 46, "form": form, "diffraction": "none"}
    assert [loss("ibrahim-parsons", f, **radio).loss_db for f in (900, 168)] == pytest.approx(
        [at_900_db, at_168_db], abs=0.01
    )
    uphill = loss("ibrahim-parsons", path=Profile([0, 2000], [50, 70]), tall_percent=50, **radio)
    assert uphill.loss_db == pytest.approx(at_900_db + 20 * by_rise + centre_db, abs=0.01)


def test_allsebrook_parsons():
    streets = {"f": 150, "roof_height_m": 31.5, "street_width_m": 20}
    plane_db, roof_db = 40 * log10(5000) - 20 * log10(45), 20 * log10(30 / (548 * math.sqrt(10e-3 / 150))) + 16
    assert loss("allsebrook-parsons", **streets).loss_db == pytest.approx(plane_db + roof_db, abs=0.15)  # its asymptote
    hill = Profile([0, 2500, 5000], [0, 200, 0])
    free_db, shadow_db = loss("p526", 150, path=hill, diffraction="knife-edge").terms.values()
    found = loss("allsebrook-parsons", path=hill, diffraction="knife-edge", uhf_correction_db=4, **streets)
    assert found.loss_db - found.terms["roof_to_street_db"] == pytest.approx(
        free_db + math.hypot(plane_db - free_db, shadow_db) + 4
    )

"""The cell-edge check on level ground, where Hata gives every figure in closed form."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import planner
from planner.coverage import holes, sheet
from scenes import GEOD, LAT, LON, cell, flat, hills, plan, raster, site, towards, value_at

PLAIN_HATA = {"kind": "hata", "environment": "urban", "diffraction": "none"}


def margin_db(distance_km, power_dbm):
    return power_dbm - 126.4033 - 35.2249 * math.log10(distance_km) + 102 - 10.2524


def square(half_m, east_m=0):
    corners = [(east_m + e * half_m, n * half_m) for e, n in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    return [towards(math.degrees(math.atan2(e, n)), math.hypot(e, n)) for e, n in corners]


@pytest.fixture(scope="module")
def ground(tmp_path_factory):
    return raster(tmp_path_factory.mktemp("maps") / "flat.tif", flat, half_m=8000)


@pytest.mark.parametrize(("power_dbm", "passes"), [(57, True), (54, False)])
def test_a_lone_cell_is_judged_at_its_radius(ground, power_dbm, passes):
    coverage = planner.compute(plan(ground, [site(power_dbm=power_dbm)], PLAIN_HATA))
    edge, rim_db = coverage.edges.cells[0], margin_db(4, power_dbm)
    assert rim_db <= edge.worst_margin_db <= edge.p5_margin_db <= edge.median_margin_db < rim_db + 0.2
    assert (edge.passes, edge.cut_off_by_radius, edge.edge_share_met, edge.handover_share) == (
        passes,
        passes,
        passes,
        0,
    )
    assert any("cut off by radius_km" in text for text in coverage.warnings) == passes
    assert edge.shortfall_db == pytest.approx(max(-rim_db, 0), abs=0.05)
    jakes = planner.area_probability(stats.norm.cdf((rim_db + 10.2524) / 8), 8, 3.52249)
    assert edge.area_probability == pytest.approx(jakes, abs=0.001)
    reach_km = min(4, 10 ** (margin_db(1, power_dbm) / 35.2249))
    assert edge.covered_km2 == pytest.approx(math.pi * reach_km**2, rel=0.005)
    assert sum(hole.area_km2 for hole in coverage.holes) == pytest.approx(math.pi * (16 - reach_km**2), abs=0.2)


def test_neighbours_are_judged_at_the_handover_boundary(ground):
    sites = [
        site(name, *towards(bearing, 2000), radius_km=5, power_dbm=48) for name, bearing in (("W", 270), ("E", 90))
    ]
    area = {"resolution_m": 25, "service_area": square(2000)}
    coverage = planner.compute(plan(ground, sites, PLAIN_HATA, area=area))
    for edge, bearing_deg in zip(coverage.edges.cells, (90, 270), strict=True):
        pixels = edge.pixels
        assert edge.area_km2 == pytest.approx(8, rel=0.01)
        assert edge.handover_share == pytest.approx(1 / 3, abs=0.01)
        assert edge.worst_margin_db == pytest.approx(margin_db(math.sqrt(8), 48), abs=0.15)
        best = np.flatnonzero(pixels.handover)[pixels.margin_db[pixels.handover].argmax()]
        assert pixels.margin_db[best] == pytest.approx(margin_db(2, 48), abs=0.15)
        assert pixels.bearing_deg[best] == pytest.approx(bearing_deg, abs=1)
        # The target is met out to 2.392 km. The edge pixels' centres form a 3.975 x 1.975 km rectangle, which
        # fails for 0.657 km on each side of its two far corners.
        assert edge.edge_share_met == pytest.approx(1 - 4 * 0.657 / 11.9, abs=0.01)
        assert (edge.passes, edge.cut_off_by_radius) == (False, False)
    lenient = planner.compute(plan(ground, sites, PLAIN_HATA, area=area, margin={"edge_share": 0.7}))
    assert lenient.edges.passes


def test_a_service_area_beyond_every_radius_is_a_hole(ground, tmp_path):
    ring = [[lon, lat] for lat, lon in square(3000)]
    file = tmp_path / "area.geojson"
    file.write_text(json.dumps({"type": "Polygon", "coordinates": [[*ring, ring[0]]]}))
    area = {"resolution_m": 50, "service_area": file}
    coverage = planner.compute(plan(ground, [site(power_dbm=60, radius_km=2)], PLAIN_HATA, area=area))
    assert coverage.edges.area_km2 == pytest.approx(36, rel=0.01)
    assert coverage.edges.cells[0].cut_off_by_radius
    assert not coverage.edges.passes
    (hole,) = coverage.holes
    assert (hole.area_km2, hole.best_server) == (pytest.approx(36 - 4 * math.pi, rel=0.015), None)
    assert GEOD.inv(LON, LAT, hole.lon, hole.lat)[2] > 2000


def test_holes_are_listed_by_size_with_their_place(ground, tmp_path):
    def towns(east_m, north_m):
        return np.where((np.hypot(east_m - 3000, north_m) < 600) | (np.hypot(east_m, north_m + 3000) < 300), 111, 211)

    terrain = {"clutter": raster(tmp_path / "cover.tif", towns, dtype="int16")}
    coverage = planner.compute(plan(ground, model={"kind": "hata", "diffraction": "none"}, terrain=terrain))
    assert [hole.area_km2 for hole in coverage.holes] == pytest.approx([math.pi * 0.36, math.pi * 0.09], rel=0.06)
    for hole, (lat, lon) in zip(coverage.holes, (towards(90, 3000), towards(180, 3000)), strict=True):
        assert GEOD.inv(lon, lat, hole.lon, hole.lat)[2] < 50
        assert hole.margin_db == value_at(coverage, "margin", hole.lat, hole.lon) < 0


def test_a_cell_that_serves_nowhere_has_no_verdict(ground):
    cells = [cell("strong", power_dbm=60), cell("weak")]
    check = planner.compute(plan(ground, [site(cells=cells)], PLAIN_HATA)).edges
    assert [(edge.passes, edge.area_km2 > 0) for edge in check.cells] == [(True, True), (None, False)]
    assert check.passes


def test_the_check_does_not_depend_on_how_the_map_is_cut(tmp_path, monkeypatch):
    project = plan(
        raster(tmp_path / "dem.tif", hills), [site(power_dbm=55), site("B", *towards(60, 1500), power_dbm=50)]
    )
    whole = planner.compute(project).summary()
    monkeypatch.setattr(sheet, "TILE_PIXELS", 37)
    monkeypatch.setattr(holes, "STRIP_PIXELS", 1000)
    cut = planner.compute(project).summary()
    assert len(whole["holes"]) > 3
    for key in ("cells", "holes"):
        for found, expected in zip(cut[key], whole[key], strict=True):
            assert found == {
                name: pytest.approx(x, rel=1e-5) if isinstance(x, float) else x for name, x in expected.items()
            }

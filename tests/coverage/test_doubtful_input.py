"""Input that would give a plausible but wrong map must be refused, mended or warned about."""

import json

import numpy as np
import pyproj
import pytest
import rasterio.shutil
from affine import Affine

import planner
from planner import InputError
from scenes import LAT, LON, flat, hills, plan, raster, site, towards, value_at, write_raster


def warns(project, words):
    return any(words in text for text in planner.compute(project).warnings)


def test_a_folder_that_holds_more_than_ground(tmp_path):
    ground = raster(tmp_path / "dem.tif", hills)
    raster(tmp_path / "buildings.tif", lambda e, n: 12)
    assert warns(plan(tmp_path), "buildings.tif and dem.tif cover the same ground, and the first wins")
    raster(tmp_path / "cover.tif", lambda e, n: 23, dtype="uint8")
    with pytest.raises(InputError, match="looks like land cover"):
        planner.compute(plan(tmp_path))
    with pytest.raises(InputError, match="both elevation and clutter"):
        planner.compute(
            plan([ground, tmp_path / "cover.tif"], terrain={"clutter": tmp_path / "cover.tif", "legend": "corine"})
        )


def test_an_area_that_was_not_all_judged_does_not_pass(tmp_path):
    corners = [towards(bearing, 2000 * 2**0.5) for bearing in (45, 135, 225, 315)]
    whole = plan(raster(tmp_path / "dem.tif", flat), [site(power_dbm=70)], area={"service_area": corners})
    assert planner.compute(whole).edges.passes
    cropped = whole.replace(area=whole.area.replace(bounds=[500_000, 5_200_000, 505_010, 5_210_020]))
    half_known = whole.replace(
        terrain={"elevation": raster(tmp_path / "half.tif", lambda e, n: np.where(e < 1000, 9, np.nan))}
    )
    for project, unjudged_km2 in ((cropped, 8), (half_known, 4)):
        check = planner.compute(project).edges
        assert (check.passes, check.unjudged_km2) == (False, pytest.approx(unjudged_km2, rel=0.03))
    assert warns(cropped, "outside the bounds, and were not judged")
    with pytest.raises(InputError, match="wholly outside"):
        planner.compute(whole.replace(area=whole.area.replace(bounds=[503_000, 5_205_000, 503_500, 5_206_000])))


def test_assumed_sea_is_reported_wherever_it_matters(tmp_path):
    gap = raster(tmp_path / "dem.tif", lambda e, n: np.where(np.abs(e - 1500) < 300, np.nan, 900))
    project = plan(gap, terrain={"missing": "sea"})
    assert warns(project, "That sea borders ground over 150 m high")
    beyond = project.replace(area={"bounds": [502_500, 5_205_000, 503_500, 5_206_000]})
    assert warns(beyond, "outside the bounds may cross missing terrain that was taken as sea")
    assert "taken as sea" in planner.predict(project, *towards(90, 3000)).warnings[0]
    assert warns(project.replace(sites=[site("Afloat", *towards(90, 1500))]), "no elevation under Afloat")


def test_a_sea_floor_is_reported_and_can_be_raised(tmp_path):
    def coast(depth_m):
        return lambda e, n: np.select([e > 2000, e > 500], [-10 * depth_m, -depth_m], 20)

    floor, surface = raster(tmp_path / "floor.tif", coast(80)), raster(tmp_path / "surface.tif", coast(0))
    assert warns(plan(floor), "If that is the sea floor")
    raised = planner.compute(plan(floor, terrain={"lowest_ground_m": 0}))
    assert np.array_equal(raised.layer("level"), planner.compute(plan(surface)).layer("level"), equal_nan=True)


def test_a_height_unit_answers_only_for_the_files_in_doubt(tmp_path):
    x, y = pyproj.Transformer.from_crs(4326, 2965, always_xy=True).transform(-85.4, 40.2)
    in_feet = np.full((100, 100), 1000, "float32")
    detail = write_raster(tmp_path / "detail.tif", in_feet, Affine(30, 0, x - 1500, 0, -30, y + 1500), "EPSG:2965")
    background = raster(tmp_path / "background.tif", lambda e, n: 304.8, lat=40.2, lon=-85.4)
    project = plan([detail, background], [site(lat=40.2, lon=-85.4)], terrain={"height_unit": "ft"})
    coverage = planner.compute(project)
    assert coverage.maps.read(coverage.grid.lattice, coverage.grid.window).ground_m == pytest.approx(304.8)
    assert warns(project, "background.tif is read as metres")


def test_small_codes_are_not_silently_corine(tmp_path):
    def project(highest):
        cover = raster(tmp_path / f"{highest}.tif", lambda e, n: np.where(e > 0, highest, 2), dtype="uint8")
        return plan(raster(tmp_path / "dem.tif", flat), terrain={"clutter": cover})

    with pytest.raises(InputError, match="fit corine, but are too few"):
        planner.compute(project(7))
    assert warns(project(17), "were taken as corine")
    assert not warns(project(33), "were taken as corine")


@pytest.mark.parametrize("resolution_m", [200, 4000])
def test_a_web_mercator_world_has_no_wall_at_180(tmp_path, resolution_m):
    half_m = 20_037_508.342789244
    world = np.full((100, 20_000), 3000, "int16")
    world[:, :100] = world[:, -100:] = 10
    file = write_raster(
        tmp_path / "dem.tif", world, Affine(half_m / 10_000, 0, -half_m, 0, -2000, -1_820_000), "EPSG:3857"
    )
    coverage = planner.compute(
        plan(file, [site(lat=-17, lon=179.95, radius_km=20)], area={"resolution_m": resolution_m})
    )
    assert coverage.maps.read(coverage.grid.lattice, coverage.grid.window).ground_m == pytest.approx(10)


def test_a_changed_file_behind_a_vrt_is_noticed(tmp_path):
    rasterio.shutil.copy(raster(tmp_path / "dem.tif", flat), tmp_path / "dem.vrt", driver="VRT")
    engine, project = planner.Engine(memory_bytes=10**8), plan(tmp_path / "dem.vrt")
    assert 0 not in engine.compute(project).layer("line_of_sight")
    raster(tmp_path / "dem.tif", hills)
    assert 0 in engine.compute(project).layer("line_of_sight")


def test_a_radius_under_a_pixel_still_has_the_masts_own(tmp_path):
    coverage = planner.compute(
        plan(raster(tmp_path / "dem.tif", flat), [site(radius_km=0.001)], area={"resolution_m": 500})
    )
    assert value_at(coverage, "best_server", LAT, LON) == 1


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's own word on the broken shape
def test_a_broken_polygon_does_not_silently_shrink_the_service_area(tmp_path):
    rings = {
        "Good": [[9, 47], [9.01, 47], [9, 47.01], [9, 47]],
        "Bad": [["9,02", 47], [9.03, 47], [9, 47.03], [9.02, 47]],
    }
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for name, ring in rings.items()
    ]
    (tmp_path / "area.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match=r"area\.geojson: feature 'Bad' has no shape"):
        planner.compute(plan(raster(tmp_path / "dem.tif", flat), area={"service_area": tmp_path / "area.geojson"}))

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine

from planner import InputError
from planner.geo.elevation import Elevation, Ground
from planner.geo.grid import Lattice, Window, utm_crs
from planner.geo.maps import Maps
from scenes import LAT, LON, around, flat, hills, offsets_m, raster, real, write_raster


def read(paths, resolution_m=30, half_m=3000, lat=LAT, lon=LON, **options):
    """The terrain around a point, with each pixel's true offsets from it."""
    lattice = Lattice(utm_crs([lat], [lon]), resolution_m)
    window = Window.around(*lattice.to_pixel(lat, lon)).padded(round(half_m / resolution_m))
    rows, cols = np.indices(window.shape)
    offsets = offsets_m(*lattice.to_lat_lon(cols + window.col, rows + window.row), lat, lon)
    return Maps(Elevation(paths, **options)).read(lattice, window), *offsets


def ramp(east_m, north_m):
    return 1000 + 0.1 * east_m - 0.05 * north_m


@pytest.mark.parametrize(("lat", "lon"), [(LAT, LON), (51.5, 0), (0, 32), (-16.5, 180), (-33, -70.9), (69, 23.99)])
@pytest.mark.parametrize(("resolution_m", "tolerance_m"), [(30, 0.02), (200, 1.0)])
def test_a_plane_keeps_its_heights_anywhere_on_earth(tmp_path, lat, lon, resolution_m, tolerance_m):
    file = raster(tmp_path / "dem.tif", ramp, lat=lat, lon=lon)
    patch, east_m, north_m = read([file], resolution_m, lat=lat, lon=lon)
    assert np.abs(patch.ground_m - ramp(east_m, north_m)).max() < tolerance_m


@pytest.mark.parametrize("lon", [LON, 0, 180])
def test_tiles_leave_no_seam(tmp_path, lon):
    values, t = around(hills, lon=lon)
    whole = write_raster(tmp_path / "whole.tif", values, t)
    (tmp_path / "tiles").mkdir()
    (tmp_path / "tiles" / "readme.txt").write_text("not a raster")
    height, width = (side // 2 for side in values.shape)
    for row in (0, height):
        for col in (0, width):
            west = (t.c + col * t.a + 180 + 1e-9) % 360 - 180 - 1e-9
            tile = values[row : row + height, col : col + width]
            write_raster(tmp_path / "tiles" / f"{row}_{col}.tif", tile, Affine(t.a, 0, west, 0, t.e, t.f + row * t.e))
    found, expected = (read([path], lon=lon)[0].ground_m for path in (tmp_path / "tiles", whole))
    assert np.abs(found - expected).max() < 1e-3


def test_any_window_gives_the_same_pixels(tmp_path):
    file, lattice = raster(tmp_path / "dem.tif", hills), Lattice("EPSG:32632", 10)
    whole = Window.around(*lattice.to_pixel(LAT, LON)).padded(400)
    part = Window(whole.col + 123, whole.row + 77, 450, 600)
    expected = Maps(Elevation([file])).read(lattice, whole).ground_m[part.slices_in(whole)]
    assert np.array_equal(Maps(Elevation([file])).read(lattice, part).ground_m, expected)


def test_a_coarser_grid_averages(tmp_path):
    stripes = np.tile(np.array([0, 0, 0, 100], "float32"), (1200, 300))
    file = write_raster(tmp_path / "dem.tif", stripes, Affine(10, 0, 494_000, 0, -10, 5_211_000), "EPSG:32632")
    assert read([file], 200)[0].ground_m == pytest.approx(25, abs=1e-3)


def test_the_first_file_wins_and_a_later_one_fills_its_voids(tmp_path):
    holed = raster(tmp_path / "a.tif", lambda e, n: np.where(np.hypot(e, n) < 500, -9999, 100), nodata=-9999)
    under = raster(tmp_path / "b.tif", lambda e, n: 700, pixel_deg=1 / 1000)
    patch, east_m, north_m = read([holed, under])
    distance_m = np.hypot(east_m, north_m)
    assert patch.ground_m[distance_m < 400] == pytest.approx(700)
    assert patch.ground_m[distance_m > 600] == pytest.approx(100)
    assert (patch.origin == Ground.MEASURED).all()


@pytest.mark.parametrize(("bad", "nodata"), [(-32768, -32768), (-32768, None), (32767, -32768), (-9999, None)])
def test_voids_and_spikes_are_interpolated_and_marked(tmp_path, bad, nodata):
    def voided(east_m, north_m):
        return np.where(np.hypot(east_m - 500, north_m) < 150, bad, ramp(east_m, north_m))

    patch, east_m, north_m = read([raster(tmp_path / "dem.tif", voided, nodata, dtype="int16")])
    assert np.abs(patch.ground_m - ramp(east_m, north_m)).max() < 8  # half the ramp's rise over the void's radius
    from_void_m = np.hypot(east_m - 500, north_m)
    assert (patch.origin[from_void_m < 100] == Ground.FILLED).all()
    assert (patch.origin[from_void_m > 250] == Ground.MEASURED).all()


@pytest.mark.parametrize("gap", [lambda e, n: np.hypot(e, n) < 2500, lambda e, n: np.abs(e) < 200])
def test_a_wide_or_open_gap_stays_unknown_unless_declared_sea(tmp_path, gap):
    file = raster(tmp_path / "dem.tif", lambda e, n: np.where(gap(e, n), np.nan, 100))
    assert np.isnan(read([file], half_m=90)[0].ground_m).all()
    assert (read([file], half_m=90, missing_is_sea=True)[0].ground_m == 0).all()


@pytest.mark.parametrize(
    ("options", "stated", "expected_m"),
    [
        ({"unit": "ft"}, None, 30.48),
        ({"unit": "US survey foot"}, "m", 30.48006),
        ({"unit": "metre"}, "ft", 100),
        ({}, "ft", 30.48),
        ({"crs": "EPSG:4326+8228"}, None, 30.48),
        ({"unit": "km", "scales": [0.002], "offsets": [0.1]}, None, 300),
    ],
)
def test_declared_units_are_honoured(tmp_path, options, stated, expected_m):
    file = write_raster(tmp_path / "dem.tif", *around(flat), **options)
    assert read([file], half_m=60, height_unit=stated)[0].ground_m == pytest.approx(expected_m, abs=2e-5)


def test_a_crs_in_feet_without_a_height_unit_is_asked_about(tmp_path):
    x, y = pyproj.Transformer.from_crs(4326, 2965, always_xy=True).transform(-85.4, 40.2)
    values = np.full((100, 100), 1000, "float32")
    file = write_raster(tmp_path / "dem.tif", values, Affine(30, 0, x - 1500, 0, -30, y + 1500), "EPSG:2965")
    with pytest.raises(InputError, match=r"dem\.tif.*feet or metres.*height_unit"):
        Elevation([file])
    assert read([file], half_m=60, lat=40.2, lon=-85.4, height_unit="ft")[0].ground_m == pytest.approx(304.8)


def test_south_up_and_0_to_360_rasters(tmp_path):
    values, t = around(ramp, lon=-70)
    south_up = Affine(t.a, 0, t.c + 360, 0, -t.e, t.f + t.e * values.shape[0])
    patch, east_m, north_m = read([write_raster(tmp_path / "dem.tif", values[::-1], south_up)], lon=-70)
    assert np.abs(patch.ground_m - ramp(east_m, north_m)).max() < 0.02


def test_unusable_files_are_named_with_the_cause(tmp_path):
    values, transform = around(hills)
    (tmp_path / "junk.tif").write_text("junk")
    (tmp_path / "empty").mkdir()
    write_raster(tmp_path / "nocrs.tif", values, transform, crs=None)
    with rasterio.open(tmp_path / "photo.tif", "w", "GTiff", 4, 4, 3, "EPSG:4326", transform, "uint8"):
        pass
    whole = write_raster(tmp_path / "cut.tif", values, transform).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 3])
    causes = {
        "gone.tif": "not found",
        "junk.tif": "cannot be read",
        "cut.tif": "damaged",
        "empty": "no raster",
        "nocrs.tif": "elevation_crs",
        "photo.tif": "colour picture",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            read([tmp_path / name])
    assert not np.isnan(read([tmp_path / "nocrs.tif"], crs="EPSG:4326")[0].ground_m).any()


def test_real_srtm_voids_across_two_tiles():
    tiles = [real("terrain/formats/N41E001.hgt"), real("terrain/formats/N42E001.hgt")]
    patch, *_ = read(tiles, 90, half_m=30_000, lat=42.25, lon=1.5)
    assert 200 < patch.ground_m.min() < patch.ground_m.max() <= 3100
    assert (patch.origin == Ground.FILLED).any()


def test_mount_washington_is_where_it_should_be():
    patch, east_m, north_m = read([real("terrain/white-mountains")], lat=44.2706, lon=-71.3033)
    top = np.unravel_index(patch.ground_m.argmax(), patch.ground_m.shape)
    assert patch.ground_m[top] == pytest.approx(1917, abs=15)
    assert np.hypot(east_m[top], north_m[top]) < 120


def test_a_rough_read_for_display_is_in_the_right_place(tmp_path):
    elevation = Elevation([raster(tmp_path / "dem.tif", ramp, pixel_deg=1 / 9600)])
    lattice = Lattice("EPSG:32632", 128)
    window = Window.around(*lattice.to_pixel(LAT, LON)).padded(30)
    rough_m, exact_m = (elevation.read(lattice, window, rough=rough)[0] for rough in (True, False))
    assert np.abs(rough_m - exact_m).max() < 0.15 * 64  # the ramp's rise over half a pixel

import numpy as np
import pytest
from affine import Affine

from planner import InputError, load_legend
from planner.geo import clutter as clutter_module
from planner.geo.clutter import Clutter
from planner.geo.grid import Lattice, Window
from planner.geo.legend import BUILT_IN_LEGENDS
from scenes import real, write_raster

CORNER = Affine(10, 0, 500_000, 0, -10, 5_200_000)


def cover(tmp_path, codes, **options):
    values = np.tile(np.array(codes, "int16"), (240, 240 // len(codes)))
    return Clutter([write_raster(tmp_path / "cover.tif", values, CORNER, "EPSG:32632")], **options)


def names(clutter, resolution_m):
    numbers = clutter.read(Lattice("EPSG:32632", resolution_m, 500_000, 5_200_000), Window(0, 0, 12, 12))
    return {clutter.legend.classes[number - 1].name if number else None for number in np.unique(numbers)}


@pytest.mark.parametrize(
    ("codes", "legend"),
    [
        ([10, 50, 80], "worldcover"),
        ([1, 2, 23, 0], "corine"),
        ([111, 211, 312], "corine"),
        ([11, 22, 82], "nlcd"),
        ([20, 40, 111], "copernicus"),
    ],
)
def test_a_certain_legend_is_detected(tmp_path, codes, legend):
    assert cover(tmp_path, codes).legend_name == legend


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        ([10, 20, 40], "several legends: worldcover, corine"),
        ([21, 22, 41], "several legends: corine, nlcd"),
        ([111, 112], "several legends: corine, copernicus"),
        ([5, 77, 301], "fit none"),
    ],
)
def test_an_uncertain_legend_names_the_candidates(tmp_path, codes, message):
    with pytest.raises(InputError, match=f"cover.tif.*{message}"):
        cover(tmp_path, codes)


def test_the_wrong_legend_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"does not list: 50, 80\. They fit: worldcover"):
        cover(tmp_path, [10, 50, 80], legend="corine")


def test_a_rare_code_that_the_survey_missed_is_still_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(clutter_module, "_SURVEY_PIXELS", 1)
    values = np.full((1200, 1200), 50, "uint8")
    values[3, 3] = 77
    clutter = Clutter([write_raster(tmp_path / "cover.tif", values, CORNER, "EPSG:32632")], legend="worldcover")
    with pytest.raises(InputError, match="does not list: 77"):
        names(clutter, 10)


def test_classes_are_never_blended(tmp_path):
    clutter = cover(tmp_path, [10, 10, 80, 10], legend="worldcover")
    assert names(clutter, 7) == {"Tree cover", "Permanent water bodies"}
    assert names(clutter, 120) == {"Tree cover"}


def test_corine_has_two_numberings_of_44_classes():
    legend = load_legend("corine")
    by_grid_code = {each.other_code: each.code for each in legend.classes}
    assert sorted(by_grid_code) == list(range(1, 45))
    known = {1: 111, 11: 142, 12: 211, 18: 231, 23: 311, 29: 324, 35: 411, 41: 512, 44: 523}
    assert {grid: by_grid_code[grid] for grid in known} == known


@pytest.mark.parametrize("name", BUILT_IN_LEGENDS)
def test_every_built_in_class_is_complete(name):
    for each in load_legend(name).classes:
        assert {"environment", "height_m", "loss_db", "sigma_db", "colour"} <= each.model_fields_set


def test_a_users_own_legend(tmp_path):
    file = tmp_path / "mine.toml"
    text = '[[classes]]\ncode = 5\nname = "Café"\nenvironment = "Rural"\n[[classes]]\ncode = 77\nname = "B"\n'
    file.write_text(text + 'environment = "urban"\n', encoding="utf-16")
    assert names(cover(tmp_path, [5, 77], legend=file), 10) == {"Café", "B"}
    file.write_text(text + 'environment = "city"\n')
    with pytest.raises(InputError, match=r"mine\.toml, line 8, classes\[B\]\.environment: must be one of"):
        load_legend(file)
    file.write_text(text.replace("77", "5") + 'environment = "urban"\n')
    with pytest.raises(InputError, match="code 5 belongs to"):
        load_legend(file)
    file.write_text("format = 2\n" + text)
    with pytest.raises(InputError, match="newer CellEdge"):
        load_legend(file)


@pytest.mark.parametrize(
    ("file", "legend"),
    [
        ("aachen/clc-aachen_clipped.tif", "corine"),
        ("landcover/CLC2018_CLC2018_V2018_20_cut.tif", "corine"),
        ("landcover/worldcover.tif", "worldcover"),
    ],
)
def test_real_land_cover_is_detected(file, legend):
    assert Clutter([real(f"terrain/{file}")]).legend_name == legend


def test_aachen_is_a_city_whichever_way_up_it_is_stored():
    lattice = Lattice("EPSG:32632", 30)
    window = Window.around(*lattice.to_pixel(50.7753, 6.0839)).padded(200)
    upright, flipped = (
        Clutter([real(f"terrain/aachen/clc-aachen_clipped{ending}.tif")]).read(lattice, window)
        for ending in ("", "-unflipped")
    )
    assert np.array_equal(upright, flipped)
    assert load_legend("corine").classes[upright[200, 200] - 1].name == "Continuous urban fabric"

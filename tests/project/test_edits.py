import pytest

import planner
from planner import InputError, edits
from planner.formats import cell_table
from planner.formats.points import parse_position
from scenes import cell, plan, site


@pytest.fixture
def project(tmp_path):
    cells = [cell("A-1", azimuth_deg=10, antenna="sector"), cell("A-2", azimuth_deg=100)]
    return plan(tmp_path / "dem.tif", [site(cells=cells), site("Site 1", lat=47.123456789012345)])


def test_without_a_template_a_new_site_is_like_the_last(project):
    added = edits.add_site(project, 47.5, 9.5).sites[-1]
    assert (added.name, [each.name for each in added.cells], added.cells[0].model) == ("Site 2", ["Site 2-1"], "m")


def test_a_new_cell_points_into_the_widest_gap(project):
    assert [(each.name, each.azimuth_deg) for each in edits.add_cell(project, "A").sites[0].cells][-1] == ("A-3", 235)


def test_switching_on_one_cell_of_a_site_that_is_off(project):
    woken = edits.switch_cells(edits.change_sites(project, {"A": {"enabled": False}}), {"A-2": True}).sites[0]
    assert (woken.enabled, [each.enabled for each in woken.cells]) == (True, [False, True])


def test_a_preset_can_convert_the_cells_and_back(project):
    lte = planner.presets()["lte-800"].applied(project, to_cells=True)
    gsm = planner.presets()["gsm-900"].applied(lte, to_cells=True)
    assert (lte.level_name, gsm.level_name, gsm.sites[0].cells[0].azimuth_deg) == ("RSRP", "Level", 10)


def test_every_table_survives_saving(project, tmp_path):
    full = planner.presets()["nr-3500"].applied(project)
    full = full.replace(
        area={"service_area": [(47, 9), (47.1, 9), (47, 9.1)]},
        clutter_classes={"311": {"loss_db": 12, "colour": "#00FF00"}},
        display={"overlays": [tmp_path / "roads.shp"], "thresholds": {"level": [-100, -90.5]}},
    )
    saved = planner.save_project(full, tmp_path / "plan.toml")
    assert planner.load_project(saved.file) == saved


def test_a_copied_table_pastes_back_unchanged(project):
    rows = [[cell_table.as_text(each.value(*entry)) for each in cell_table.COLUMNS] for entry in project.cells()]
    text = cell_table.to_clipboard([[each.key for each in cell_table.COLUMNS], *rows])
    assert cell_table.merge_rows(project, cell_table.from_clipboard(text)) == project
    rebuilt = cell_table.merge_rows(project.replace(sites=[]), cell_table.from_clipboard(text))
    assert [
        [cell_table.as_text(each.value(*entry)) for each in cell_table.COLUMNS] for entry in rebuilt.cells()
    ] == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cell\theight\nA-1\t5", "Did you mean 'height_m'"),
        ("cell\tfrequency_mhz\nA-1\t1,800", "decimal or thousands"),
        ("cell\tlat\nA-1\t47.1\nA-2\t47.2", "different values"),
        ("cell\tsite\nC-1\tC", "row 2.*needs lat and lon"),
        ("site\tcell\tlat\tlon\nN\t1\t47\t9\nM\t1\t47.1\t9", "rows 2 and 3 are both cell '1'"),
        ("site\tcell\tlat\nHill\tA-2\t47.3", "'A-2' belongs to A"),
        ("cell\tmodel\nA-1\thatta", "no model 'hatta'"),
    ],
)
def test_a_bad_paste_is_refused_whole(project, text, message):
    with pytest.raises(InputError, match=message):
        cell_table.merge_rows(project, cell_table.from_clipboard(text))


@pytest.mark.parametrize(
    "text", ["50.5, -6.25", "50.5,-6.25", "50,5 -6,25", "50,5; -6,25", "50°30'N 6°15'W", "N50 30 W6 15", "(50.5 -6.25)"]
)
def test_positions_as_people_write_them(text):
    assert parse_position(text) == (50.5, -6.25)


def test_a_pasted_blank_changes_nothing(project):
    pasted = cell_table.merge_rows(project, [["cell", "azimuth_deg", "height_m"], ["A-2", "", "35"]]).sites[0].cells[1]
    assert (pasted.azimuth_deg, pasted.height_m) == (100, 35)

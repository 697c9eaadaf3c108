import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import planner
from planner import InputError
from planner.project.storage import as_table

TEXT = """\
# Plan for the valley
format = 1
name = "Müllheim"

[terrain]
elevation = ["maps/dem.tif"]  # from the survey

[models.macro]
kind = "hata"
environment = "suburban"

[[sites]]
name = "A"  # the church
lat = 47.5
lon = 9.0

[[sites.cells]]
name = "A-1"
model = "macro"
frequency_mhz = 900.0
height_m = 30  # agreed with the owner
power_dbm = 43
radius_km = 5

[[sites]]
name = "B"  # the silo
lat = 47.6
lon = 9.1

[[sites.cells]]
name = "B-1"
model = "macro"
frequency_mhz = 1800
height_m = 25
power_dbm = 40
radius_km = 6
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "plan.toml").write_text(TEXT, encoding="utf-8")
    return tmp_path / "plan.toml"


def test_defaults_and_paths(file):
    project = planner.load_project(file)
    cell = project.sites[0].cells[0]
    assert (cell.loss_db, cell.antenna, cell.azimuth_deg, cell.mechanical_tilt_deg) == (0, "isotropic", 0, 0)
    assert (project.margin.edge_probability, project.receiver.height_m) == (0.9, 1.5)
    assert project.terrain.elevation == (file.resolve().parent / "maps" / "dem.tif",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_as_windows_saves_them(file, encoding):
    expected = planner.load_project(file)
    file.write_bytes(TEXT.replace("\n", "\r\n").replace('"maps/dem.tif"', "'maps\\dem.tif'").encode(encoding))
    assert planner.load_project(file) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("height_m = 25", "hieght_m = 25", r"line 34, sites\[B\].cells\[B-1\].hieght_m: unknown key.*'height_m'"),
        ("height_m = 25", "height = 25", "Did you mean 'height_m'"),
        ("height_m = 25", "height_m = -25", "line 34.*must be at least"),
        ("height_m = 25", "height_m = nan", "line 34.*finite"),
        ("height_m = 25", "height_m = true", "line 34.*must be a number"),
        ("height_m = 25", "height_m = 25,5", "line 34.*decimals with a point"),
        ("height_m = 25", "height_m = 25 m", "line 34.*number alone"),
        ("height_m = 25", "", r"line 30, sites\[B\].cells\[B-1\].height_m: is missing"),
        ("power_dbm = 40", "erp_dbm = 40", "EIRP is 2.15 dB above ERP"),
        ('"suburban"', '"town"', "line 10, models.macro.environment: must be one of"),
        ('"suburban"', "suburban", "line 10.*in quotes"),
        ('"hata"', '"hatta"', "line 9, models.macro.kind.*Did you mean 'hata'"),
        ("[models.macro]", "[models.makro]", "line 19.*no model 'macro'.*'makro'"),
        ("[terrain]", "[terain]", "line 5.*Did you mean 'terrain'"),
        ('"B-1"', '"A-1"', "line 31.*another cell"),
        ("lat = 47.6", "lat = 147.6", "line 27.*swapped"),
        ("maps/dem", "maps\\dem", "line 6.*forward slashes"),
        ("maps/dem", "maps\\new", "line 6.*forward slashes"),
        ("format = 1", "format = 2\nnovelty = 1", "newer CellEdge"),
        ("[terrain]", '[area]\ncrs = "EPSG:4326"\n[terrain]', "line 6.*not projected in metres"),
        ("[terrain]", "[area]\nbounds = [5, 0, 1, 9]\n[terrain]", "line 6.*west below east"),
        ("[terrain]", "[margin]\nedge_probability = 90\n[terrain]", "line 6.*below 1"),
        ("[terrain]", '[terrain]\nlegend = "corinne"', "Did you mean 'corine'"),
    ],
)
def test_a_fault_is_named_with_file_line_and_cause(file, old, new, message):
    file.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"plan.toml.*{message}"):
        planner.load_project(file)


@given(st.integers(0, len(TEXT)), st.integers(0, 12), st.text("[]=\"'.,\n 1e-{}x", max_size=4))
def test_damage_gives_our_error_or_a_project(tmp_path_factory, start, length, junk):
    file = tmp_path_factory.getbasetemp() / "damaged.toml"
    file.write_text(TEXT[:start] + junk + TEXT[start + length :], encoding="utf-8")
    try:
        assert planner.load_project(file).format == 1
    except InputError as error:
        assert "damaged.toml" in str(error)


def test_saving_an_unchanged_project_changes_nothing(file):
    planner.save_project(planner.load_project(file), file)
    assert file.read_text(encoding="utf-8") == TEXT


def test_saving_keeps_comments_with_their_sites(file):
    project = planner.load_project(file)
    first, second = project.sites
    third = first.replace(name='C "new"', cells=[first.cells[0].replace(name="C-1", azimuth_deg=12.5)])
    changed = project.replace(sites=[second.replace(lat=47.61), third], margin={"sigma_db": 7})
    planner.save_project(changed, file)
    text = file.read_text(encoding="utf-8")
    assert planner.load_project(file) == changed
    assert all(comment in text for comment in ("# Plan for the valley", "# from the survey", 'name = "B"  # the silo'))


def test_paths_follow_a_project_saved_elsewhere_or_moved(file, tmp_path):
    project = planner.load_project(file)
    (tmp_path / "sub").mkdir()
    saved = planner.save_project(project, tmp_path / "sub" / "copy.toml")
    assert "../maps/dem.tif" in saved.file.read_text(encoding="utf-8")
    assert as_table(planner.load_project(saved.file)) == as_table(project)
    moved = shutil.move(file, tmp_path / "sub" / "plan.toml")
    assert planner.load_project(moved).terrain.elevation[0].parent.parent.name == "sub"


def test_a_failed_save_leaves_the_file_whole(file, monkeypatch):
    def full_disk(path):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("planner.files.flush_to_disk", full_disk)
    with pytest.raises(InputError, match=r"plan\.toml.*No space left"):
        planner.save_project(planner.load_project(file).replace(name="Other"), file)
    assert file.read_text(encoding="utf-8") == TEXT
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("北京市", "gbk"), ("Białystok", "cp1250")])
def test_a_code_page_in_doubt_is_refused_not_guessed(file, name, encoding):
    file.write_bytes(TEXT.replace("Müllheim", name).encode(encoding))
    with pytest.raises(InputError, match=r"plan\.toml, line 3.*Save it as UTF-8"):
        planner.load_project(file)

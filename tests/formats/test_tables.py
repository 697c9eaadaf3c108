import numpy as np
import pytest

import planner
from planner import InputError


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return tmp_path / "table.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n50.5,-6.25\n-1.125,7\n",
        "name;Longitude;LATITUDE\r\nKöln;-6,25;50,5\r\n;;\r\nB;7;-1,125",
        'Drive test, May\n\n"lat", "lon"\n"50,5", "-6,25"\n-1.125 , 7,\n',
        "sep=;\nlat;lon\n5.05E+01;-6.25\nlat;lon\n-1.125;+7\n",
        "lat\tlon\r50°30'N\t6°15'00\"W\rS 1 7 30\t7E\r",
        "lat   lon\n50.5  -6.25\n-1.125 7\n",
    ],
)
def test_points_as_people_save_them(tmp_path, text, encoding):
    assert np.array_equal(planner.read_points(saved(tmp_path, text, encoding)), [[50.5, -1.125], [-6.25, 7]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("50.5,6.2\n", "needs a header row"),
        ("lat,lon\n", "no rows"),
        ("lat,lon\n50.5,6\n\nabc,6\n", "line 4, column lat: 'abc' is not a latitude"),
        ("lat,lon\n50.5\n", "line 2, column lon: is empty"),
        ("lat,lon\n120,40\n", "swapped"),
        ("lat,lon\n6E,50N\n", "not a latitude"),
        ("lat,lon\nnan,5\n", "not a latitude"),
        ("lat,lon\n50,5,6,25\n", "line 2.*decimal commas"),
        ("lat,lon,lat\n1,2,3\n", "several columns"),
    ],
)
def test_bad_points(tmp_path, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        planner.read_points(saved(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "distance_m,ground_m\n0,100.5\n1250,1200\n",
        "distance_m,ground_m,clutter_height_m\n0,100.5,\n1250,1200,\n",
        "Distance (km);Elevation (m)\n0;100,5\n1,250;1200\n",
        "distance_m;ground_m\n0;100,5\n1.250;1.200,0\n",
        'distance_m,height_m\n0,100.5\n"1,250","1,200.0"\n',
    ],
)
def test_profiles_as_people_save_them(tmp_path, text):
    profile = planner.read_profile(saved(tmp_path, text))
    assert (list(profile.distance_m), list(profile.ground_m)) == ([0, 1250], [100.5, 1200])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("distance,ground\n0,1\n5,1\n", "distance_m or distance_km"),
        ("distance_m;ground_m\n0;100\n1.250;100\n", "line 3.*thousands separator"),
        ("distance_m,ground_m\n0,1\n9,1\n9,2\n", "line 4.*greater"),
        ("distance_m,ground_m\n0,1\n9,-32768\n", "line 3.*void"),
    ],
)
def test_bad_profiles(tmp_path, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        planner.read_profile(saved(tmp_path, text))

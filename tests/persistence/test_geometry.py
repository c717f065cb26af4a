"""Plot coordinates: each table gives the right distances, or an error that names the cause."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from reference import persistence as twin
from sympatry import InputError
from sympatry.persistence.geometry import checked_distance, read_coordinates

PLOTS = [1, 2, 3]
TRIANGLE = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]


def distances(found, plots):
    return cdist(found.positions_of(plots), found.positions_of(plots))


def read(tmp_path, text, plots=PLOTS):
    path = tmp_path / "plots.csv"
    path.write_text(text.replace("|", "\n"), encoding="utf-8")
    return read_coordinates(path, plots)


@pytest.mark.parametrize(
    "text",
    [
        "plot,x,y|1,0,0|2,3,0|3,0,4",
        "Y;X;Plot|4,5;0;3|0,5;3;2|0,5;0;1",
        "site,Easting,Northing|1,737100,4105000|2,737103,4105000|3,737100,4105004",
        "plot,x (m),y (m),soil|1,50.0001,0,clay|2,53.0001,0,sand|3,50.0001,4,clay",
        "year,plot,x,y|2015,1,0,0|2016,1,0,0|2015,2,3,0|2016,3,0,4",
        "block,plot,x,y|a,1,0,0|a,2,3,0|b,3,0,4",
        "plot,x,y|1,100,50|2,103,50|3,100,54",
    ],
)
def test_an_ordinary_table_gives_the_distances(tmp_path, text):
    found = read(tmp_path, text)
    np.testing.assert_allclose(distances(found, PLOTS), TRIANGLE, atol=1e-9)
    assert not found.cautions


def test_plots_may_be_the_index_of_a_frame_or_lie_within_sites():
    frame = pd.DataFrame({"x": [0, 3, 0], "y": [0, 0, 4]}, index=["a", "b", "c"])
    assert distances(read_coordinates(frame, "abc"), "abc").tolist() == TRIANGLE
    nested = frame.reset_index(drop=True).assign(site=["N", "N", "S"], plot=[1, 2, 1])
    names = ["N/1", "N/2", "S/1"]
    assert distances(read_coordinates(nested, names), names).tolist() == TRIANGLE


def test_longitude_and_latitude_give_metres(tmp_path):
    # At 60°, a degree of latitude is 111,412 m and one of longitude 55,800 m. Across 180°, too.
    found = read(tmp_path, "plot,lat,lon|1,60,179.9995|2,60.001,179.9995|3,60,-179.9995")
    np.testing.assert_allclose(distances(found, PLOTS)[0], [0, 111.412, 55.800], atol=0.003)
    assert found.unit == "m"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("plot,x,y|1,0,0|2,3,0", "no position for these plots of the other tables: 3"),
        ("plot,x,y|1,0,0|2,3,0|P3,0,4", r"under another name \(P3\)"),
        ("plot,x,y|1,0,0|2,3,NA|3,0,4", "row 3.*plot 2 has no y"),
        ("plot,x,y|1,0,0|2,3,0|3,0,4|2,3,1", "already in row 3, with another y"),
        ("plot,x,y|1,-6.3201,37.0702|2,-6.3215,37.0711|3,-6.3190,37.0723", "look like degrees"),
        ("plot,x,y|1,37.07,-6.32|2,37.08,-6.31|3,37.09,-6.33", "look like degrees"),
        ("plot,x,y|1,-3.70379,40.41678|2,-5.98446,37.38909|3,-0.37629,39.46991", "like degrees"),
        ("plot,lon,lat|1,737100,4105000|2,737103,4105000|3,737100,4105004", "not a longitude"),
        ("plot,x (m),y (km)|1,0,0|2,3,0|3,0,4", "different units"),
        ("plot,x,y|1,2,2|2,2,2|3,2,2", "every plot has the same position"),
        ("plot,x,height|1,0,0|2,3,0|3,0,4", "no x and y"),
        ("x,y|0,0|3,0|0,4", "no plot column"),
    ],
)
def test_a_wrong_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_stranger_and_a_shared_position_are_cautioned(tmp_path):
    found = read(tmp_path, "plot,x,y|1,0,0|2,3,0|3,3,0|4,9,")
    assert distances(found, PLOTS).tolist() == [[0, 3, 3], [3, 0, 0], [3, 0, 0]]
    stranger, shared = found.cautions
    assert "the other tables lack (4)" in stranger and "same position (2, 3)" in shared


def test_the_kernel_sends_each_plots_seeds_somewhere():
    land = SimpleNamespace(positions=[(0, 0), (3, 0), (0, 4)])
    kernel = np.exp(twin.log_arrivals(land, np.where(np.eye(3), 0, -np.inf), 2))
    np.testing.assert_allclose(kernel.sum(axis=0), 1)
    assert kernel[1, 0] / kernel[2, 0] == pytest.approx(np.exp(0.5))


def test_a_distance_needs_coordinates_and_dispersal():
    assert checked_distance(np.inf, None, 0.1) is None and checked_distance(3, "file", 0.1) == 3
    for arguments, cause in [
        ((3, None, 0.1), "positions of the plots"),
        ((3, "file", 0), "share of seeds"),
        ((np.nan, "file", 0.1), "above 0"),
    ]:
        with pytest.raises(InputError, match=cause):
            checked_distance(*arguments)

"""Files of labels that join each other, and the parts of a file that are no labels."""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest

import hsi_nlrt
from hsi_nlrt import InputError, load_scene
from tests.labelling.editing import named_labels
from tests.scenes import GRID, UTM, filled, sparse_labels

EXPECTED = {(1, 2): "Oak", (5, 6): "Elm", (9, 3): "Oak"}


def points(crs=UTM):
    rows, columns = np.transpose(list(EXPECTED)) + 0.5
    shapes = geopandas.points_from_xy(GRID[2] + 30 * columns, GRID[5] - 30 * rows, crs=UTM)
    return geopandas.GeoDataFrame({"type": list(EXPECTED.values())}, geometry=shapes).to_crs(crs)


@pytest.mark.parametrize(
    ("suffix", "driver"),
    [
        *[("gml", "GML"), ("tab", "MapInfo File"), ("mif", "MapInfo File")],
        *[("sqlite", "SQLite"), ("gdb", "OpenFileGDB"), ("geojsonl", "GeoJSONSeq")],
    ],
)
def test_other_vector_formats(scene, suffix, driver):
    points(4326).to_file(f"a.{suffix}", driver=driver)
    before = set(Path().iterdir())
    assert named_labels(scene, f"a.{suffix}") == EXPECTED
    assert set(Path().iterdir()) == before


def test_a_gps_units_waypoints_count_and_its_track_does_not(scene):
    waypoints = "".join(
        f'<wpt lat="{point.y}" lon="{point.x}"><ele>{point.x}</ele><name>{name}</name></wpt>'
        for name, point in points(4326).itertuples(index=False)
    )
    walk = '<trkpt lat="52.39" lon="13.03"/><trkpt lat="52.4" lon="13.04"/>'
    track = f"<trk><trkseg>{walk}</trkseg></trk>"
    Path("a.gpx").write_text(f'<?xml version="1.0"?><gpx version="1.1">{waypoints}{track}</gpx>')
    assert named_labels(scene, "a.gpx") == EXPECTED


@pytest.mark.parametrize("suffix", ["gpx", "gml", "tab", "sqlite", "geojsonl", "gdb"])
def test_a_file_of_another_kind_does_not_pass_for_these(scene, suffix):
    Path(f"a.{suffix}").write_text("<OGRVRTDataSource></OGRVRTDataSource>")
    with pytest.raises(InputError, match="is not a"):
        load_scene(scene, f"a.{suffix}")


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpkg"])
def test_picks_join_a_survey_that_needs_options(scene, suffix):
    rows, columns = np.nonzero(sparse_labels(scene.labels))
    places = geopandas.points_from_xy(
        GRID[2] + 30 * columns + 15, GRID[5] - 30 * rows - 15, crs=UTM
    )
    places, crops = places.to_crs(3857), scene.labels[rows, columns]
    survey = {"x": places.x, "y": places.y, "crop2023": crops, "crop2024": crops[::-1]}
    pd.DataFrame(survey).to_csv("survey.csv", index=False)
    options, picks = {"class_field": "crop2023", "labels_crs": "EPSG:3857"}, f"picks.{suffix}"
    hsi_nlrt.suggest(scene, "survey.csv", out=picks, **options)
    if suffix == "csv":
        filled(pd.read_csv(picks), scene.labels).to_csv(picks, index=False)
    else:
        filled(geopandas.read_file(picks), scene.labels).to_file(picks)
    labels = load_scene(scene, ["survey.csv", picks], **options).labels
    assert np.count_nonzero(labels) == 48
    assert np.array_equal(labels[labels > 0], scene.labels[labels > 0])
    with pytest.raises(InputError, match="has no field 'crop'"):
        load_scene(scene, ["survey.csv", picks], **options | {"class_field": "crop"})


def test_labels_crs_still_corrects_a_lone_file(scene):
    points().set_crs(32632, allow_override=True).to_file("a.gpkg")
    assert named_labels(scene, "a.gpkg", labels_crs="EPSG:32633") == EXPECTED


def test_later_numbers_are_those_of_the_map_of_earlier_names(scene):
    points().to_file("a.gpkg")
    Path("b.csv").write_text("row,column,class\n20,20,1\n")
    with pytest.warns(UserWarning, match="those of the map: 1 is Elm"):
        assert named_labels(scene, ["a.gpkg", "b.csv"]) == EXPECTED | {(20, 20): "Elm"}
    assert named_labels(scene, ["b.csv", "a.gpkg"]) == EXPECTED | {(20, 20): "1"}


def test_kml_folders_of_one_name_are_one_class_and_pictures_are_none(scene):
    box = "<north>53</north><south>52</south><east>14</east><west>13</west>"
    picture = f"<GroundOverlay><LatLonBox>{box}</LatLonBox></GroundOverlay>"
    folders = "".join(
        f"<Folder><name>{name}</name>{picture}<Placemark><Point><coordinates>{point.x},{point.y}"
        "</coordinates></Point></Placemark></Folder>"
        for name, point in points(4326).itertuples(index=False)
    )
    Path("a.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    assert named_labels(scene, "a.kml") == EXPECTED


@pytest.mark.parametrize("title", ["; ENVI Output of ROIs (4.4)\n", ""])
@pytest.mark.parametrize(
    ("heading", "line"),
    [
        ("ID   X   Y   B1", "1 3 2 77"),
        ("X    Y", "3 2"),
        ("File X, File Y, Map X, Map Y, B1", "2, 1, 366060, 5806970, 77"),
        ("ID   Map X   Map Y   B1", "1 366075 5806955 77"),
        ("B1   B2   B3", "3 2 1"),
    ],
)
def test_the_layouts_of_envis_text(scene, title, heading, line):
    about = "; Number of ROIs: 1\n; File Dimension: 48 x 40\n; ROI name: Oak\n; ROI npts: 1\n"
    Path("a.txt").write_text(f"{title}{about};   {heading}\n  {line}\n")
    if heading.startswith("B1"):
        with pytest.raises(InputError, match="no positions"):
            load_scene(scene, "a.txt")
    else:
        assert named_labels(scene, "a.txt") == {(1, 2): "Oak"}

"""Editing a file of labels keeps all else that it holds."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

import hsi_nlrt
from hsi_nlrt import InputError
from tests.labelling.editing import ledger_of, named_labels, pixel
from tests.scenes import UTM

SQUARE = shapely.box(10, 20, 14, 23)


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.csv"])
@pytest.mark.parametrize("grid", [{}, {"crs": None}, {"crs": None, "transform": None}])
def test_a_new_file_is_what_classify_reads_after_each_edit(scene, name, grid):
    scene = replace(scene, **grid)
    ledger, states = ledger_of(name, scene), []
    for change in (
        lambda: ledger.add(pixel(3, 4), "=Forêt, 森"),
        lambda: ledger.add(SQUARE, "Water"),
        lambda: ledger.add(pixel(39, 47), "Water"),
        lambda: ledger.add(pixel(39, 47), "Town"),
        lambda: ledger.rename("Water", "Lake"),
        lambda: ledger.remove(ledger.entries[0].id),
    ):
        change()
        states.append(named_labels(scene, name))
        np.testing.assert_array_equal(
            ledger.labels().values, hsi_nlrt.load_scene(scene, name).labels
        )
    assert states[0] == {(3, 4): "=Forêt, 森"}
    assert states[-1] == {(r, c): "Lake" for r in (20, 21, 22) for c in range(10, 14)} | {
        (39, 47): "Town"
    }
    for state in states[-2::-1]:
        ledger.undo()
        assert named_labels(scene, name) == state
    for state in states[1:]:
        ledger.redo()
        assert named_labels(scene, name) == state
    assert [entry.name for entry in ledger_of(name, scene).entries] == ["Lake", "Town"]


def survey():
    plots = [shapely.box(366000 + x, 5806700, 366090 + x, 5806760) for x in (0, 300)]
    fields = {"code": [7, 3], "surveyor": ["A", None], "height": [1.5, 2.25]}
    return geopandas.GeoDataFrame(fields, geometry=plots, crs=UTM).to_crs(3857)


@pytest.mark.parametrize("open_in_a_gis", [False, True])
def test_a_geopackage_keeps_its_fields_layers_and_index(scene, open_in_a_gis):
    survey().to_file("a.gpkg", layer="plots", promote_to_multi=True)
    survey().to_file("a.gpkg", layer="roads")
    before = geopandas.read_file("a.gpkg", layer="plots")
    with closing(sqlite3.connect("a.gpkg")) as other:
        if open_in_a_gis:
            other.execute("PRAGMA journal_mode = WAL")
            other.execute("SELECT * FROM plots").fetchall()
        ledger = ledger_of("a.gpkg", scene, layer="plots")
        ledger.add(pixel(30, 30), "7")
        ledger.add(pixel(31, 31), "Town")
        ledger.remove(ledger.entries[0].id)
        ledger.undo()
        if open_in_a_gis:
            assert other.execute("SELECT count(*) FROM plots").fetchone() == (4,)
    after = geopandas.read_file("a.gpkg", layer="plots")
    assert after[:2][before.columns].equals(before)
    assert after.code.tolist() == [7, 3, 7, 8]
    assert set(after.geom_type) == {"MultiPolygon"}
    assert len(geopandas.read_file("a.gpkg", layer="plots", bbox=after.geometry[3].bounds)) >= 1
    assert geopandas.read_file("a.gpkg", layer="roads").equals(survey())
    found = named_labels(scene, "a.gpkg", layer="plots")
    assert (found[30, 30], found[31, 31], len(found)) == ("7", "Town", 14)


def test_geojson_keeps_its_system_and_its_foreign_members(scene):
    survey().to_file("a.geojson")
    before = json.loads(Path("a.geojson").read_text()) | {"project": {"x": [1]}}
    before["features"][0] |= {"id": "p1", "style": "red"}
    before["features"][1]["properties"]["visits"] = [{"on": "Monday"}]
    Path("a.geojson").write_text(json.dumps(before))
    ledger_of("a.geojson", scene).add(pixel(30, 30), "3")
    after = json.loads(Path("a.geojson").read_text())
    assert after["features"].pop()["properties"] == {"code": 3}
    assert after == before
    assert named_labels(scene, "a.geojson")[30, 30] == "3"


def test_a_csv_keeps_its_title_columns_and_delimiter(scene):
    lines = [
        "Survey of May",
        "x;y;class;note;;note",
        '366015,0;5806985,0;Oak;"a;b";-1;=x',
        "# checked",
    ]
    Path("a.csv").write_bytes("\r\n".join([*lines, "366045;5806985;Élm"]).encode("cp1252"))
    ledger = ledger_of("a.csv", scene)
    ledger.add(pixel(5, 6), "Oak", "suggest")
    ledger.assign(ledger.entries[0].id, "Élm")
    assert Path("a.csv").read_text("utf-8-sig").splitlines() == [
        lines[0],
        lines[1] + ";picked_by",
        lines[2].replace("Oak", "Élm") + ";",
        lines[3],
        "366045;5806985;Élm;;;;",
        "366195.0;5806835.0;Oak;;;;suggest",
    ]
    with pytest.raises(InputError, match="holds only points"):
        ledger.add(SQUARE, "Oak")


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.csv"])
def test_another_programs_edits_are_kept(scene, name):
    one, other = ledger_of(name, scene), ledger_of(name, scene)
    one.add(pixel(1, 1), "Oak")
    other.add(pixel(2, 2), "Elm")
    one.add(pixel(3, 3), "Oak")
    assert len(named_labels(scene, name)) == 3
    other.refresh()
    other.assign(other.entries[-1].id, "Ash")
    with pytest.raises(InputError, match="has changed"):
        one.undo()
    assert named_labels(scene, name) == {(1, 1): "Oak", (2, 2): "Elm", (3, 3): "Ash"}


def test_files_that_cannot_be_edited_are_left_alone(scene):
    for name, message in (
        ("a.shp", "name a second file"),
        ("a.gpkg", "Cannot edit"),
        ("a.geojson", "not GeoJSON"),
    ):
        Path(name).write_text("something else")
        with pytest.raises(InputError, match=message):
            ledger_of(name, scene)
        assert Path(name).read_text() == "something else"

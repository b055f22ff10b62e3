"""Strokes, grown regions and the eraser, in the file as `classify` reads it."""

from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from shapely.affinity import affine_transform

from hsi_nlrt import InputError
from hsi_nlrt.labelling.editing.regions import outline_of_pixels
from tests.labelling.editing import ledger_of, named_labels, pixel
from tests.labelling.test_no_loss import FORMATS, check_with_gdals_validator, empty_layer
from tests.scenes import GRID, UTM

UNLOCATED = {"crs": None, "transform": None}


def covered(shape):
    rows, columns = np.indices((40, 48)).reshape(2, -1)
    inside = shapely.contains_xy(shape, columns + 0.5, rows + 0.5)
    return list(zip(rows[inside].tolist(), columns[inside].tolist(), strict=True))


@pytest.mark.filterwarnings("error:.*two classes", "ignore:.*lose all their labels")
@pytest.mark.parametrize(
    ("name", "grid"),
    [*((name, {}) for name in (*FORMATS, "Polygon", "MultiPolygon")), ("a.geojson", UNLOCATED)],
)
def test_the_later_edit_wins_and_is_one_undo(scene, name, grid):
    """Random pixels make holes, many parts, and parts that touch at a corner."""
    scene, rng = replace(scene, **grid), np.random.default_rng(len(name))
    name = name if name in FORMATS else empty_layer(name)
    ledger, states = ledger_of(name, scene), [{}]
    for kind in ["polygon", "pixels", "point", "pixels", "point", "polygon", "erase"] * 2:
        word, corner = str(rng.choice(["Oak", "Elm", "Ash"])), rng.integers(4, size=2)
        if kind == "point":
            shape, places = pixel(*corner + 2), [tuple((corner + 2).tolist())]
        elif kind == "polygon":
            shape = shapely.Polygon(np.array([[0.1, 0.3], [9.3, 1.2], [2.2, 8.9]]) + corner)
            places = covered(shape)
        else:
            chosen = np.argwhere(rng.random((7, 7)) < (0.75 if kind == "pixels" else 0.2)) + corner
            places = covered(shape := outline_of_pixels(chosen @ [48, 1], 48))
            assert places == list(map(tuple, chosen.tolist()))
        if kind == "erase":
            ledger.erase(shape)
            expected = {at: own for at, own in states[-1].items() if at not in places}
        else:
            ledger.add(shape, word)
            expected = states[-1] | dict.fromkeys(places, word)
        assert named_labels(scene, name) == expected
        if kind != "point" or len(ledger.done) == len(states):  # a click may change nothing
            states.append(expected)
    assert geopandas.read_file(name).is_valid.all()
    if name.endswith("gpkg"):
        check_with_gdals_validator()
    for state in states[-2:0:-1]:
        ledger.undo()
        assert named_labels(scene, name) == state


@pytest.mark.parametrize("name", FORMATS[:2])
def test_surveyed_shapes_stay_as_they_were_drawn(scene, name):
    plots = shapely.MultiPolygon([shapely.box(0.2, 0.2, 9.7, 9.7), shapely.box(20, 20, 20.2, 20.2)])
    a, b, c, d, e, f = GRID
    shapes = [affine_transform(each, [a, b, d, e, c, f]) for each in (plots, pixel(12, 3))]
    fields = {"class": ["Oak", "Oak"], "surveyor": ["A", "A"]}
    geopandas.GeoDataFrame(fields, geometry=shapes, crs=UTM).to_file(name)
    ledger, before = ledger_of(name, scene), named_labels(scene, name)
    ledger.add(stroke := shapely.box(3, 0, 5, 15), "Elm")
    after = geopandas.read_file(name)
    assert after.geometry[:2].tolist() == shapes
    assert after["class"].tolist() == ["Oak", "Elm", "Elm"]
    assert named_labels(scene, name) == before | dict.fromkeys(covered(stroke), "Elm")

    ledger.erase(stroke)
    after = geopandas.read_file(name)
    assert (after.surveyor.tolist(), len(after.geometry[0].geoms)) == (["A"], 3)
    assert named_labels(scene, name) == {k: v for k, v in before.items() if k[1] not in (3, 4)}


@pytest.mark.parametrize("name", FORMATS)
def test_a_stroke_along_the_top_of_a_scene_with_no_georeference(scene, name):
    scene = replace(scene, **UNLOCATED)
    ledger_of(name, scene).add(outline_of_pixels(np.arange(3, 6), 48), "Oak")
    assert named_labels(scene, name) == {(0, column): "Oak" for column in (3, 4, 5)}


def test_a_layer_on_a_map_refuses_a_scene_with_no_georeference(scene):
    ledger = ledger_of(empty_layer("Polygon"), replace(scene, **UNLOCATED))
    with pytest.raises(InputError, match="has no georeference"):
        ledger.add(shapely.box(0, 0, 2, 2), "Oak")
    assert geopandas.read_file("a.gpkg").empty


def test_a_layer_of_points_refuses_an_area(scene):
    before = Path(empty_layer("Point")).read_bytes()
    with pytest.raises(InputError, match="holds only points. To label areas, name a second file"):
        ledger_of("a.gpkg", scene).add(shapely.box(0, 0, 2, 2), "Oak")
    assert Path("a.gpkg").read_bytes() == before


@pytest.mark.parametrize("name", FORMATS[:2])
def test_only_what_the_page_painted_is_cut(scene, name):
    a, b, c, d, e, f = GRID
    plots = [shapely.box(0, 0, 9, 9), shapely.box(3, 10, 5, 12)]  # along the edges of pixels
    shapes = [affine_transform(each, [a, b, d, e, c, f]) for each in plots]
    fields = {"class": ["Oak", "Oak"], "surveyor": ["A", None]}
    geopandas.GeoDataFrame(fields, geometry=shapes, crs=UTM).to_file(name)
    ledger_of(name, scene).add(shapely.box(3, 13, 5, 15), "Ash")
    ledger_of(name, scene).add(stroke := shapely.box(3, 0, 5, 15), "Elm")
    after = geopandas.read_file(name)
    assert (after.geometry[:2].tolist(), after.surveyor[0]) == (shapes, "A")
    assert after["class"].tolist() == ["Oak", "Oak", "Elm"]
    oak = dict.fromkeys(covered(plots[0]), "Oak")
    assert named_labels(scene, name) == oak | dict.fromkeys(covered(stroke), "Elm")

"""Merging and deleting classes, their colours, and the classes of a library."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.api.label import labelling_page
from tests.labelling.editing import ledger_of, named_labels, pixel
from tests.labelling.test_server import client_of, point, write_library
from tests.scenes import sparse_labels, write_geotiff, write_scene
from tests.sets.making import read

SAMPLE = Path(__file__).with_name("format_1") / "labels_colors.json"


def colors(state):
    return [(each["name"], each["color"]) for each in state["classes"]]


def test_each_change_of_a_class_is_one_undo(scene):
    Path("a.csv").write_text(
        "row,column,code,code_name\n1,1,3,Oak\n2,2,7,Elm\n3,3,7,Elm\n4,4,9,Ash\n"
    )
    changes = [
        {"kind": "color", "name": "Elm", "color": "#FF00FF"},
        {"kind": "rename", "old": "Elm", "name": "Lime"},
        {"kind": "rename", "old": "Lime", "name": "oak"},
        {"kind": "remove class", "name": "Empty"},
        {"kind": "remove class", "name": "Oak"},
    ]
    with client_of(scene, "a.csv") as client:

        def after(edit):
            listed = colors(client.ask("edit", edit))
            if Path("a_colors.json").exists():
                assert (
                    list(json.loads(Path("a_colors.json").read_text())["colors"].items()) == listed
                )
            return listed, named_labels(scene, "a.csv")

        states = [after({"kind": "class", "name": "Empty"}), *map(after, changes)]
        assert [after({"kind": "undo"}) for _ in changes] == states[-2::-1]
        taken = {"kind": "color", "name": "Elm", "color": states[0][0][0][1]}
        assert client.refusal(taken) == "Oak has that colour already. Choose another."
        assert [after({"kind": "redo"}) for _ in changes] == states[1:]
    assert states[2][0][1] == ("Lime", "#ff00ff")
    assert list(states[3][1].values()) == ["Oak", "Oak", "Oak", "Ash"]
    assert states[-1] == ([states[0][0][2]], {(4, 4): "Ash"})


def test_a_class_among_the_choices_of_suggest_can_be_deleted(scene):
    Path("a.csv").write_text("row,column,class,picked_by,choices\n1,1,Oak,suggest,Oak | Elm\n")
    with client_of(scene, "a.csv") as client:
        state = client.ask("edit", {"kind": "remove class", "name": "Elm"})
    assert [each["name"] for each in state["classes"]] == ["Oak"]


def test_colours_of_format_1_open_and_other_files_are_refused(scene):
    shutil.copy(SAMPLE, "labels_colors.json")
    with client_of(scene, "labels.geojson") as client:
        assert colors(client.ask("state")) == [("Water", "#00ffff"), ("Forêt", "#1b4f2a")]
    for text, message in (
        ('{"format": 2}', "from a later release"),
        ('{"format": 1, "colors": {"Oak": "green"}}', "damaged .*'green' is not a colour"),
        ("[", "damaged"),
    ):
        Path("labels_colors.json").write_text(text)
        with pytest.raises(InputError, match=message), labelling_page(scene, ["labels.geojson"]):
            pass


def test_with_a_library_the_map_is_that_of_classify(scene):
    cube, library = write_scene(scene)[0], write_library(scene, {1: "Oak", 4: "Elm", 10: "Soil"})
    with client_of(cube, library, "a.geojson") as client:
        assert "library cannot tell" in client.settled()["lacking"]
        assert "only read" in client.refusal({"kind": "remove class", "name": "Oak"})
        # Ash comes first in the alphabet, and so changes the numbers of the library's classes.
        for value, name in ((11, "Ash"), (1, "oak")):
            for row, column in np.argwhere(sparse_labels(scene.labels, 4) == value):
                client.ask("edit", point(row, column, name))
            quick = client.names_in(0, 0, 40, 48)[0]
            assert np.mean(quick[scene.labels == 4] == "Elm") > 0.9
            assert np.mean(quick[scene.labels == 11] == "Ash") > 0.9
            client.settled()
        live = client.names_in(0, 0, 40, 48)[0]
        client.ask("edit", {"kind": "color", "name": "Soil", "color": "#010203"})
        client.ask("save", {})
    with pytest.warns(UserWarning, match="No accuracy"):
        expected = hsi_nlrt.classify(cube, [library, "a.geojson"], no_cache=True)
    names = expected.table.set_index("value").name
    np.testing.assert_array_equal(read("a_map.tif"), expected.map)
    assert live.ravel().tolist() == names[np.ravel(expected.map)].tolist()
    predicted = hsi_nlrt.predict("a_model.npz", cube).table.set_index("name")
    assert predicted.color["Soil"] == "#010203"


def test_a_stacked_layer_is_shown_and_tells_classes_apart(scene):
    cube = write_scene(scene)[0]
    is_tall = np.indices((40, 48))[1] // 4 % 2
    heights = str(write_geotiff("heights.tif", np.float32(20 * is_tall)))
    with client_of(cube, "a.geojson", stack=[heights]) as client:
        assert client.ask("about")["bandNames"][24:] == ["heights.tif"]
        assert client.ask("picture?bands=24&top=0&left=0&bottom=40&right=48")["image"]
        for row, column in np.argwhere(sparse_labels(is_tall + 1, 12)):
            client.ask("edit", point(row, column, is_tall[row, column] + 1))
        client.settled()
        live = client.names_in(0, 0, 40, 48)[0].astype(int)
        client.ask("save", {})
    assert np.mean(live == is_tall + 1) > 0.9
    np.testing.assert_array_equal(read("a_map.tif"), live)


@pytest.mark.filterwarnings("ignore:No accuracy")
def test_classify_has_the_pages_colours(scene):
    cube, names = write_scene(scene)[0], {1: "Oak", 4: "Elm", 10: "Ash"}
    with client_of(cube, "a.geojson") as client:
        for value, name in names.items():
            state = client.ask("edit", point(*np.argwhere(scene.labels == value)[0], name))
    table = hsi_nlrt.classify(cube, "a.geojson").table
    assert sorted(zip(table["name"], table["color"], strict=True)) == sorted(colors(state))


def test_pixels_of_two_classes_are_shown_as_such_until_one_is_corrected(scene):
    boxes = {"Oak": "0 0,3 0,3 1.2,0 1.2,0 0", "Elm": "1 0,5 0,5 1.2,1 1.2,1 0"}
    rows = "".join(f'"POLYGON(({corners}))",{name}\n' for name, corners in boxes.items())
    Path("a.csv").write_text("WKT,class\n" + rows)
    np.save("cube.npy", scene.cube)
    with client_of("cube.npy", "a.csv") as client:
        assert client.ask("state")["disputed"] == [[0, 1, 3]]
        assert client.ask("edit", point(0, 1, "Elm"))["disputed"] == [[0, 2, 3]]


def test_a_stroke_keeps_the_names_of_a_file_with_numbers(scene):
    Path("a.csv").write_text("WKT,class,name\n")
    ledger = ledger_of("a.csv", scene)
    for row, name in enumerate(["1", "1", "2"]):
        ledger.add(pixel(row, 0), name)
    table = pd.read_csv("a.csv")
    table.assign(name=table["class"].map({1: "Oak", 2: "Elm"})).to_csv("a.csv", index=False)
    ledger_of("a.csv", scene).add(shapely.box(5, 5, 7, 7), "Elm")
    assert set(named_labels(scene, "a.csv").values()) == {"Oak", "Elm"}


def test_a_sample_names_the_colours_of_its_map(scene):
    write_scene(scene)
    hsi_nlrt.classify("cube.hdr", "labels.tif", out="map.tif")
    hsi_nlrt.sample("map.tif", count=20, out="s.csv")
    colors = hsi_nlrt.load_scene("map.tif").class_colors
    wanted = {str(value): colors[value] for value in (1, 4, 10, 11)}
    assert ledger_of("s.csv", scene).reading.choice_colors == wanted

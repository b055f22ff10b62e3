"""Labelling a set of scenes: `classify` reads the file back to the same labels and maps."""

import gc
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.api.label import labelling_page
from hsi_nlrt.io.options import ReadOptions
from hsi_nlrt.io.sets.opening import open_scenes
from tests.labelling.editing import ledger_of, pixel
from tests.labelling.test_no_loss import FORMATS
from tests.labelling.test_server import client_of, point
from tests.scenes import UTM, make_scene, sparse_labels
from tests.sets import making


def at(*corners, crs=UTM):
    return [{"crs": crs, "transform": making.grid_at(*corner)} for corner in corners]


NOWHERE = {"crs": None, "transform": None}
# Each has three members, and whether its file needs a column for the scene.
LAYOUTS = {
    "apart": (at((0, 0), (0, 60), (50, 0)), False),
    "tiles": (at((0, 0), (0, 48), (0, 200), (90, 0)), False),
    "dates": (at((0, 0), (0, 0), (0, 0)), True),
    "zones": ([*at((0, 0), (0, 60)), *at((0, 0), crs="EPSG:32634")], True),
    "unlocated": ([NOWHERE] * 3, True),
    "mixed": ([*at((0, 0), (0, 48)), NOWHERE, NOWHERE], True),
}


def opened(grids, labels=None):
    named = {f"s{i}": replace(make_scene(seed=i), labels=None, **g) for i, g in enumerate(grids)}
    return open_scenes(named, labels, ReadOptions())


def names_in(values, names):
    return {tuple(p): names[values[tuple(p)]] for p in np.argwhere(values).tolist()}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_label_is_read_back_in_its_own_scene(layout, name):
    grids, has_column = LAYOUTS[layout]
    ledger, width = (
        ledger_of(name, scenes := opened(grids)),
        scenes.members[0].grid.shape[1],
    )
    ledger.add(pixel(5, 6), "Oak", member=2)
    ledger.add(shapely.box(2, 1, width - 2, 3), "Elm", member=0)
    ledger.add(shapely.box(width - 6, 0, width - 4, 4), "Oak", member=0)
    ledger.add(pixel(1, width - 3), "Ash", member=0)
    first = {(row, column): "Elm" for row in (1, 2) for column in range(2, width - 2)}
    first |= {(row, width - back): "Oak" for row in range(4) for back in (5, 6)}
    expected = [first | {(1, width - 3): "Ash"}, {}, {(5, 6): "Oak"}]
    read = opened(grids, name)
    assert [
        names_in(each.labels(), read.target.given_names) if each.labels else {}
        for each in read.members
    ] == expected
    shown = map(ledger_of(name, scenes).labels, range(3))
    assert [names_in(each.values, each.names) if each else {} for each in shown] == expected
    assert ("scene" in ledger.features[0].record) == has_column


def test_a_file_that_cannot_tell_the_scene_is_refused():
    scenes = opened([NOWHERE] * 2)
    for name in ("a.csv", "s0_labels.csv"):
        Path(name).write_text("row,column,class\n1,1,Oak\n")
    with pytest.raises(InputError, match="does not say which scene"):
        ledger_of("a.csv", scenes)
    (ledger := ledger_of("s0_labels.csv", scenes)).add(pixel(2, 2), "Elm", member=0)
    with pytest.raises(InputError, match="no column named scene, so it cannot hold labels of s1"):
        ledger.add(pixel(3, 3), "Elm", member=1)
    assert len(pd.read_csv("s0_labels.csv")) == 2


def test_the_labels_of_a_missing_scene_are_named_and_kept():
    Path("a.csv").write_text("row,column,class,scene\n1,1,Oak,s7\n2,2,Oak,s0\n3,3,Elm,s1\n")
    folder = making.write(making.scenes(2))
    with client_of(folder, "a.csv") as client:
        assert "s7. If a scene was moved or renamed" in client.ask("state")["warnings"][0]
        client.ask("edit", point(1, 1, "Elm"))
        state = client.ask("edit", {"kind": "remove class", "name": "Oak"})
    assert [(each["name"], each["elsewhere"]) for each in state["classes"]] == [
        ("Oak", 1),
        ("Elm", 0),
    ]
    assert pd.read_csv("a.csv")[["scene", "class"]].to_numpy().tolist() == [
        ["s7", "Oak"],
        ["s1", "Elm"],
        ["s0", "Elm"],
    ]


def test_one_scene_of_a_sets_file_shows_and_gets_its_own_labels():
    Path("a.csv").write_text("row,column,class,Scene\n1,1,Oak,s0.hdr\n2,2,Elm,s1\n")
    making.write(making.scenes(2))
    ledger = ledger_of("a.csv", open_scenes("scenes/s0.hdr", None, ReadOptions()))
    ledger.add(pixel(2, 2), "Ash")
    assert [entry.name for entry in ledger.entries] == ["Oak", "Ash"]
    assert pd.read_csv("a.csv")["Scene"].tolist() == ["s0.hdr", "s1", "s0.hdr"]


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_one_model_maps_all_scenes_as_classify_does():
    named = making.scenes(4, noise=400)
    named["s3"].cube[:] = 0
    folder = making.write(named)
    Image.fromarray(np.uint8(sparse_labels(named["s0"].labels, 5))).save("s0_labels.png")
    with client_of(folder, "s0_labels.png", "a.gpkg") as client:
        client.settled()
        for row, column in np.argwhere(sparse_labels(truth := named["s1"].labels, 4)):
            client.ask("edit", point(row, column, truth[row, column]) | {"scene": 1})
        assert np.mean(client.names_in(0, 0, 40, 48, 1)[0].astype(int) == truth) > 0.8
        state = client.settled()
        live = [client.names_in(0, 0, 40, 48, index)[0].astype(int) for index in range(3)]
        saved = client.ask("save", {})
    with pytest.warns(UserWarning, match="s3"):
        expected = hsi_nlrt.classify(folder, ["s0_labels.png", "a.gpkg"], no_cache=True)
    assert saved["files"] == ["a_maps", "a_model.npz"]
    assert saved["failed"][0].startswith("s3 is not mapped")
    assert (bool(state["scenes"][3]["error"]), state["neediest"][-1]) == (True, 3)
    assert state["estimate"]["oa"] == pytest.approx(expected.estimate.oa)
    for index, row in enumerate(expected.to_dict()["scenes"]):
        np.testing.assert_array_equal(live[index], expected.maps[f"s{index}"])
        np.testing.assert_array_equal(making.read(f"a_maps/s{index}.tif"), live[index])
        assert state["scenes"][index]["unfamiliar"] == pytest.approx(row["unfamiliar_percent"])


def test_only_the_last_scenes_that_were_shown_stay_in_memory():
    with labelling_page(making.write(making.scenes(6)), ["a.csv"]) as server:
        session, held = server._session, []
        for index in range(1, 6):
            session.suggest(index, np.s_[0:40, 0:48])
            cubes = session.shown(index).scene.cube, session.live.member(index).scene.scaled.cube
            held.append(list(map(weakref.ref, cubes)))
        del cubes
        gc.collect()
        assert [any(each() is not None for each in own) for own in held] == [0, 0, 0, 1, 1]

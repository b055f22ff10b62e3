"""Which files a run may replace. A refusal comes before any work, and changes nothing."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.api.label import labelling_page
from hsi_nlrt.pipeline.workflows import classify as workflow
from hsi_nlrt.report import charts
from tests.labelling.test_server import client_of
from tests.outputs.writers import QUICK, WRITERS, contents
from tests.scenes import cli, write_geotiff

pytestmark = pytest.mark.usefixtures("inputs")

MINE = b"scene,notes\na,mine\n"
EARLIER = Path(__file__).parents[1] / "release" / "format_3" / "outputs"


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def classify(scene="cube0.tif", labels="labels.tif", **options):
    return hsi_nlrt.classify(scene, labels, **QUICK | options)


def refused(message, call=classify, *arguments, **options):
    before = everything()
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match=message):
        patch.setattr(workflow, "prepare_set", None)  # any work would fail on this
        call(*arguments, **options)
    assert everything() == before


def plant(path, content=MINE):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content)


@pytest.fixture
def no_charts(monkeypatch):
    monkeypatch.setattr(charts, "confusion_chart", lambda *_: "")


@pytest.mark.parametrize("name", ["map.tif", "map.hdr", "map.img", "table.shp", "results.json"])
def test_no_file_that_a_run_would_write_unnamed_is_lost(name):
    WRITERS[name](0)
    # A report's folder is named, and none of its files. An .aux.xml is a part of its raster.
    named = {name, f"{name}.aux.xml"} - {"results.json"}
    unnamed = contents().keys() - named
    assert unnamed
    for other in unnamed:
        shutil.rmtree("out")
        plant(f"out/{other}")
        if other.endswith(".qml"):
            WRITERS[name](0)
            assert contents()[other] == MINE
        else:
            refused(f"{other} would be lost", WRITERS[name], 0)


@pytest.mark.parametrize("name", ["summary.csv", "a.tif", "b_confidence.tif"])
def test_a_users_file_in_a_folder_of_maps_is_kept(name):
    plant(f"out/{name}")
    refused(f"{name} would be lost", classify, "near0", out="out", confidence="out")


def test_a_file_that_the_user_named_is_replaced():
    outputs = {"out": "m.tif", "areas": "a.csv", "save_model": "m.npz", "confidence": "c.npy"}
    for path in (*outputs.values(), "m.tif.ovr"):
        plant(path)
    classify(**outputs)
    assert MINE not in contents(".").values()


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"out": "m.tif", "confidence": "M.TIF"}, "Two outputs"),
        ({"out": "m.hdr", "confidence": "m.img"}, "Two outputs"),
        ({"out": "m.tif", "areas": "m.qml"}, "Two outputs"),
        ({"out": "maps", "areas": "maps/summary.csv"}, "Two outputs"),
        ({"report": "r", "areas": "r/../r/results.csv"}, "Two outputs"),
        ({"report": "r", "save_model": "r"}, "as a file, and as the folder"),
        ({"objects": "objects.tif", "object_table": "t.shp", "areas": "t.dbf"}, "Two outputs"),
        ({"out": "labels.tif"}, "overwrite an input"),
        ({"areas": "cube0.tif.aux.xml"}, "overwrite an input"),
        ({"confidence": "objects.tif", "objects": "objects.tif"}, "overwrite an input"),
        ({"out": "objects.tif", "stack": "objects.tif"}, "overwrite an input"),
        ({"areas": "near0"}, "is a folder"),
        ({"out": "model.npz/m.tif"}, "not a writable folder"),
    ],
)
def test_clashes_are_refused(outputs, message):
    Path("cube0.tif.aux.xml").write_text("<PAMDataset/>")
    refused(message, **outputs)


def test_an_input_is_known_by_any_of_its_names():
    os.link("labels.tif", "linked.tif")
    refused("overwrite an input", out="linked.tif")


def test_no_command_replaces_a_file_that_an_option_names():
    plant("r/recipe.toml", b"trials = 2")
    refused("an input", hsi_nlrt.run, "cube0.tif", "labels.tif", recipe="r/recipe.toml", out="r")
    plant("recipe.csv", b"seed = 1")
    refused("an input", hsi_nlrt.suggest, "cube0.tif", recipe="recipe.csv", out="recipe.csv")
    refused("an input", hsi_nlrt.predict, "model.npz", "cube0.tif", areas="model.npz")
    done = cli("approximate", "cube0.tif", "--rank=3", "--within=truth0.tif", "--out=truth0.tif")
    assert (done.exit_code, "overwrite an input" in done.stderr) == (2, True)


def test_rasters_of_one_stem_leave_the_legend_to_the_classes():
    classify(out="map.tif", confidence="map.hdr")
    style = Path("map.qml").read_bytes()
    assert b"Class 11" in style
    hsi_nlrt.predict("model.npz", "cube1.tif", confidence="map.img")
    classify(
        labels=np.where(hsi_nlrt.load_scene("labels.tif").cube[:, :, 0] > 4, 2, 1), out="map.png"
    )
    assert Path("map.qml").read_bytes() == style


def test_a_report_replaces_an_earlier_one_but_no_file_that_was_edited(no_charts):
    plant("out/classes.csv")
    WRITERS["results.json"](0)
    for _ in range(2):
        classify(report="out")
    assert "matrix.csv" not in contents()
    assert contents()["classes.csv"] == MINE
    plant("out/doubtful.csv", contents()["doubtful.csv"] + b"checked in June\n")
    refused("doubtful.csv would be lost", report="out")


def test_what_an_earlier_release_wrote_is_ours(no_charts):
    shutil.copytree(EARLIER, "earlier")
    old = {folder.name: contents(folder) for folder in Path("earlier").iterdir()}
    hsi_nlrt.predict("model.npz", "near0", out="earlier/maps")
    assert contents("earlier/maps")["a.tif"] != old.pop("maps")["a.tif"]
    assert sorted(old) == ["assess", "classify", "compare", "features"]
    for name, files in old.items():
        classify("cube0.npy", "labels.tif", report=f"earlier/{name}")
        now = contents(f"earlier/{name}")
        assert sorted(now) == [
            *("doubtful.csv", "recipe.toml", "report.html", "results.csv", "results.json")
        ]
        assert now["results.json"] != files["results.json"]


@pytest.mark.parametrize("name", ["new_map.tif", "new_model.npz"])
def test_the_page_takes_no_users_file_for_its_default_names(name):
    write_geotiff(name, np.ones((4, 4), "u1"))
    refused("would be lost", lambda: labelling_page("cube0.tif", ["new.csv"]).__enter__())


def test_the_page_saves_a_set_with_its_summary_and_checks_each_time():
    with client_of("near0", "labels.tif", "new.csv", **QUICK) as client:
        client.ask("save", {})
        assert contents("new_maps")["summary.csv"].count(b"\nb,") == 4
        client.ask("save", {})
        plant("new_maps/summary.csv")
        status, answer = client.send("save", {})
    assert (status, b"would be lost" in answer) == (400, True)
    assert contents("new_maps")["summary.csv"] == MINE

"""A folder of scenes to a folder of maps."""

import pickle
import shutil
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.pipeline.predict import batch
from tests.scenes import cli, cli_json, sparse_labels, start, write_geotiff
from tests.sets.making import few_labels, read, scenes, unlabelled, write

PREDICT = ("predict", "model.npz", "scenes", "--out", "maps")


@pytest.fixture
def named(scene):
    hsi_nlrt.classify(scene, sparse_labels(scene.labels), save_model="model.npz")
    found = {name: each for name, each in scenes(5, located=True).items() if name != "s0"}
    write(found)
    return found


def stamps():
    return {path.stem: path.stat().st_ino for path in Path("maps").glob("*.tif")}


def rewritten(before):
    return sorted(name for name, stamp in stamps().items() if stamp != before.get(name))


def test_each_scene_gets_its_own_map_and_rows(named):
    cli_json(*PREDICT, "--confidence", "maps", "--min-confidence", 0.3)
    summary = pd.read_csv("maps/summary.csv")
    assert list(summary) == ["scene", "value", "name", "pixels", "hectares", "unfamiliar_percent"]
    assert len(summary) == 4 * 5
    for row in summary.itertuples():
        assert np.count_nonzero(read(f"maps/{row.scene}.tif") == row.value) == row.pixels
        assert row.hectares == pytest.approx(0.09 * row.pixels)
    alone = hsi_nlrt.predict("model.npz", "scenes/s2.tif", min_confidence=0.3)
    assert np.array_equal(read("maps/s2.tif"), alone.map)
    assert np.array_equal(read("maps/s2_confidence.tif"), alone.confidence)


def test_large_scenes_and_a_low_budget_give_the_same_maps(named, monkeypatch):
    first = hsi_nlrt.predict("model.npz", "scenes")
    spilled = pickle.loads(pickle.dumps(hsi_nlrt.predict("model.npz", "scenes", memory="5MB")))
    monkeypatch.setattr(batch, "_SMALL_PIXELS", 0)
    for other in (spilled, hsi_nlrt.predict("model.npz", "scenes")):
        assert all(np.array_equal(first.maps[name], other.maps[name]) for name in named)


def test_a_damaged_scene_is_named_and_stops_no_other(named):
    Path("scenes/s1.tif").write_bytes(Path("scenes/s1.tif").read_bytes()[:20000])
    Path("scenes/empty.tif").touch()
    write_geotiff("scenes/other_sensor.tif", named["s2"].cube[:, :, :11])
    done = cli(*PREDICT)
    assert done.exit_code == 2
    assert all(f"{name} is not mapped" in done.stderr for name in ("s1", "empty", "other_sensor"))
    assert (
        sorted(stamps()) == sorted(set(pd.read_csv("maps/summary.csv").scene)) == ["s2", "s3", "s4"]
    )
    with pytest.warns(UserWarning, match="is not mapped"):
        result = hsi_nlrt.predict("model.npz", "scenes")
    assert (len(result.to_dict()["failed"]), list(result.maps)) == (3, ["s2", "s3", "s4"])


def test_a_rerun_maps_only_what_is_missing_or_has_changed(named, scene):
    first = cli_json(*PREDICT)
    before = stamps()
    assert (cli_json(*PREDICT)["scenes"], rewritten(before)) == (first["scenes"], [])
    Path("maps/s1.tif").rename("gone.tif")
    Path("maps/s2.tif").write_bytes(Path("maps/s2.tif").read_bytes()[:-200])
    write({"s3": replace(named["s3"], cube=named["s3"].cube[::-1])})
    result = hsi_nlrt.predict("model.npz", "scenes", out="maps")
    assert rewritten(before) == ["s1", "s2", "s3"]
    assert all(np.array_equal(result.maps[name], read(f"maps/{name}.tif")) for name in named)
    assert np.isfinite(result.confidences["s4"]).all()
    before = stamps()
    hsi_nlrt.classify(scene, sparse_labels(scene.labels, seed=1), save_model="model.npz")
    cli_json(*PREDICT)
    assert rewritten(before) == list(named)


def test_classify_resumes_too():
    named = scenes(3)
    given, labels = unlabelled(named), few_labels(named, 2)
    first = hsi_nlrt.classify(given, labels, out="maps")
    before = stamps()
    assert hsi_nlrt.classify(given, labels, out="maps").estimate == first.estimate
    assert rewritten(before) == []
    hsi_nlrt.classify(given, few_labels(named, 1), out="maps")
    assert rewritten(before) == list(named)


def test_a_rerun_with_another_recipe_maps_again():
    named = scenes(2)
    given, labels = unlabelled(named), few_labels(named, 1)
    gappy = np.where(np.random.default_rng(0).random((40, 48, 24)) < 0.02, np.nan, given["s1"].cube)
    given["s1"] = replace(given["s1"], cube=gappy)
    hsi_nlrt.classify(given, labels, out="maps", repair=False)
    assert not read("maps/s1.tif").all()
    hsi_nlrt.classify(given, labels, out="maps")
    assert np.mean(read("maps/s1.tif") == named["s1"].labels) > 0.97


def test_the_order_of_the_scenes_changes_nothing_but_that_of_the_rows():
    named = scenes(4, noise=500)
    given, labels = unlabelled(named), few_labels(named, 3)
    one, other = (hsi_nlrt.classify(dict(o(given.items())), labels) for o in (list, reversed))
    assert list(one.maps) == list(other.maps)[::-1] == list(named)
    assert all(np.array_equal(one.confidences[name], other.confidences[name]) for name in named)
    assert one.estimate == other.estimate


def test_a_killed_batch_leaves_whole_maps_and_goes_on(named):
    write(scenes(60, located=True))
    with start(*PREDICT) as process:
        while len(stamps()) < 3 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    before = stamps()
    assert 3 <= len(before) < 60
    assert all(read(f"maps/{name}.tif").all() for name in before)
    cli_json(*PREDICT)
    assert sorted([*before, *rewritten(before)]) == sorted(scenes(60))


def test_no_input_and_no_other_file_is_overwritten(named):
    with pytest.raises(InputError, match="overwrite an input"):
        hsi_nlrt.predict("model.npz", "scenes", out="scenes")
    Path("maps").mkdir()
    mine = write_geotiff("maps/s1.tif", np.ones((4, 4), "u1")).read_bytes()
    done = cli(*PREDICT)
    assert (done.exit_code, "not a map of this program" in done.stderr) == (2, True)
    assert Path("maps/s1.tif").read_bytes() == mine


def test_a_map_is_replaced_only_by_that_of_its_own_scene(named):
    cli_json(*PREDICT)
    shutil.move("scenes", "moved")
    before = stamps()
    cli_json("predict", "model.npz", "moved", "--out", "maps")
    write({"s1": named["s2"]}, "tuesday")
    done = cli("predict", "model.npz", "tuesday", "--out", "maps")
    assert (done.exit_code, "another scene of the same name" in done.stderr) == (2, True)
    assert rewritten(before) == []


def test_any_names_make_distinct_files_inside_the_folder(named):
    names = ["../up", "Tray", "tray", "=1+1", "a/b"]
    hsi_nlrt.predict("model.npz", dict.fromkeys(names, "scenes/s1.tif"), out="maps")
    assert len({stem.casefold() for stem in stamps()}) == 5
    assert not Path("up.tif").exists()
    assert "'=1+1" in pd.read_csv("maps/summary.csv").scene.tolist()


def test_maps_beside_their_scenes_are_not_taken_for_scenes(named):
    folder = write(scenes(2), "scans")
    for _ in range(2):
        assert list(hsi_nlrt.predict("model.npz", folder, out=folder).maps) == ["s0", "s1"]

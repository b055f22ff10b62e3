import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.base.arrays import windows
from hsi_nlrt.io.loading import open_scene
from hsi_nlrt.io.options import ReadOptions
from hsi_nlrt.pipeline.predict import windows as predicting
from hsi_nlrt.pipeline.prepare import reader
from hsi_nlrt.pipeline.runtime import plan
from hsi_nlrt.tensor import blocks
from hsi_nlrt.tensor.methods import solve
from tests.scenes import (
    cached,
    cli_json,
    make_scene,
    reported_map,
    sparse_labels,
    write_envi,
    write_scene,
)


@pytest.fixture(autouse=True)
def small_reads(monkeypatch):
    monkeypatch.setattr(windows, "_WINDOW_ENTRIES", 2**16)
    monkeypatch.setattr(blocks, "_READ_ENTRIES", 2**16)


@pytest.fixture
def wide():
    scene = make_scene(200, 330, field=25, noise=450)
    write_scene(scene, sparse_labels(scene.labels, 20))
    return scene


def classified(name, **options):
    result = hsi_nlrt.classify("cube.hdr", "labels.tif", out=name, **options)
    return np.load(name), result


@pytest.mark.parametrize("rank", [(9, 9, 5), ("full", 9, 5), ("full", "full", 5)])
def test_the_streamed_solver_equals_the_one_in_memory(rank, monkeypatch):
    monkeypatch.setattr(blocks, "CACHE_ENTRIES", 2**12)
    cube = (1000 * np.random.default_rng(0).random((90, 40, 60)) ** 5).astype("i2")
    lazy = open_scene(write_envi("a.hdr", cube), None, ReadOptions()).cube
    streamed, whole = (hsi_nlrt.approximate(array, rank) for array in (lazy, cube))
    np.testing.assert_allclose(streamed.to_array(), whole.to_array(), atol=1e-3 * cube.max())


def test_a_copy_too_large_for_memory_goes_to_disk_and_spares_the_file(monkeypatch):
    cube = make_scene(60, 40, bands=80).cube
    lazy, rows_read = open_scene(write_envi("a.hdr", cube), None, ReadOptions()).cube, []
    read = lazy.read
    monkeypatch.setattr(
        lazy, "read", lambda box: rows_read.append(box[0].stop - box[0].start) or read(box)
    )
    fit = solve(lazy, (8, 6, 4), spare_bytes=0)
    np.testing.assert_allclose(fit.to_array(), hsi_nlrt.approximate(cube, (8, 6, 4)).to_array())
    assert sum(rows_read) == 5 * 60


def test_windows_leave_no_seam(monkeypatch):
    pines = hsi_nlrt.load_scene("indian_pines")
    twice = np.ix_(*[np.r_[0:145, 144:-1:-1]] * 2)
    scene = replace(pines, cube=pines.cube[twice], labels=pines.labels[twice])
    write_scene(scene, sparse_labels(scene.labels, 30))
    one_fit, _ = classified("a.npy")
    monkeypatch.setattr(plan, "_PER_PIXEL_ABOVE", 0)
    whole, _ = classified("a.npy", save_model="model")
    streamed, result = classified("b.npy", memory="350MB")
    assert result.to_dict()["approximations"][0]["layout"] == "pixels"
    assert np.mean(streamed == whole) > 0.998
    assert np.mean(streamed == one_fit) > 0.99  # its spectral basis differs a little
    # With the very same model, a seam would show as one row or column that disagrees.
    hsi_nlrt.predict("model", "cube.hdr", out="c.npy", memory="350MB")
    agree = np.load("c.npy") == whole
    assert min(agree.mean(axis=0).min(), agree.mean(axis=1).min()) > 0.97


@pytest.mark.parametrize("recipe", ["paper", "best"])
def test_run_scores_alike_under_a_small_budget(wide, recipe):
    options = {"recipe": recipe, "samples": 10, "trials": 2, "neighbors": 1}
    whole, parts = (
        hsi_nlrt.run("cube.hdr", wide.labels, memory=m, out=m, **options) for m in ("2GB", "30MB")
    )
    layout = parts.to_dict()["approximations"][0]["layout"]
    assert layout == {"paper": "streamed", "best": "whole"}[recipe]
    np.testing.assert_allclose(parts.table.oa, whole.table.oa, atol=0.5)
    assert parts.table.test_pixels.tolist() == whole.table.test_pixels.tolist()
    assert np.mean(reported_map("30MB") == reported_map("2GB")) > 0.99


@pytest.mark.parametrize("largest", [650_000, 120_000])
def test_the_budget_changes_neither_the_model_nor_the_map(largest, monkeypatch):
    """Few labels in large fields, so that paths run far beyond a small window's margin."""
    monkeypatch.setattr(plan, "_LARGEST_WINDOW", largest)  # one tile, or several
    scene = make_scene(260, 520, bands=12, field=130, noise=900)
    whole, parts = (
        hsi_nlrt.classify(scene, sparse_labels(scene.labels, 5), memory=memory, no_cache=True)
        for memory in ("2GB", "360MB")
    )
    weights = [[row["value"] for row in each.to_dict()["fitted"]] for each in (whole, parts)]
    np.testing.assert_allclose(*weights, atol=0.002)
    assert np.mean(whole.map[:] == parts.map[:]) > 0.9999
    assert whole.estimate.confusion == parts.estimate.confusion


def test_the_budget_does_not_turn_repairs_off():
    scene, rng = make_scene(40, 600, bands=60, field=20, noise=300), np.random.default_rng(0)
    scene.cube[:, rng.choice(600, 40, replace=False), rng.integers(60, size=40)] = 0
    result = hsi_nlrt.classify(scene, sparse_labels(scene.labels), memory="100MB")
    assert any("dead or stuck detector elements (40" in note for note in result.to_dict()["notes"])


def test_tiles_do_not_depend_on_the_budget_and_keep_the_fields(wide, monkeypatch):
    monkeypatch.setattr(plan, "_TILES_ABOVE", 1000)
    for name, memory in (("a.npy", "2GB"), ("b.npy", "30MB")):
        found = cli_json(
            "approximate", "cube.hdr", "--rank", "scaled", "--out", name, "--memory", memory
        )
        assert found["results"][0]["layout"] == "tiles"
    np.testing.assert_allclose(np.load("a.npy"), np.load("b.npy"), rtol=1e-4)
    errors = np.abs(np.load("a.npy") - make_scene(200, 330, field=25, noise=0).cube)
    assert errors.mean() < 80
    assert errors.mean(axis=(0, 2)).max() < 1.6 * errors.mean()
    expected, _ = classified("m.npy", recipe="paper", save_model="model")
    hsi_nlrt.predict("model", "cube.hdr", out="p.npy")
    np.testing.assert_array_equal(np.load("p.npy"), expected)


@pytest.mark.parametrize(
    "command",
    [("approximate", "--rank", "full,full,4"), ("classify", "--labels", "labels.tif")],
    ids=lambda command: command[0],
)
def test_a_cube_larger_than_the_budget_is_mapped_within_it(command):
    scene = make_scene(600, 200, bands=200, field=50)
    scene = replace(scene, cube=np.tile(scene.cube, (1, 3, 1)), labels=np.tile(scene.labels, 3))
    write_scene(scene, sparse_labels(scene.labels))
    tracemalloc.start()
    cli_json(*command, "cube.hdr", "--out", "out.hdr", "--memory", "120MB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 120e6 < scene.cube.nbytes


def test_methods_that_cannot_stream_say_what_they_need(wide):
    with pytest.raises(InputError, match=r"ntd-hals cannot stream.*\d+.* MB.*`memory`"):
        classified("a.npy", method="ntd-hals", memory="30MB")


def test_an_interrupted_map_resumes(wide, monkeypatch, tmp_path):
    map_window, calls = predicting._read_and_predict, []

    def fails_once(*arguments):
        calls.append(arguments[-1])
        if len(calls) == 3:
            raise KeyboardInterrupt
        return map_window(*arguments)

    monkeypatch.setattr(predicting, "_read_and_predict", fails_once)
    with pytest.raises(KeyboardInterrupt):
        classified("a.npy", memory="100MB")
    assert {file.name for file in tmp_path.iterdir()} == {
        "cache",
        "cube.hdr",
        "cube.img",
        "labels.tif",
    }
    resumed, result = classified("a.npy", memory="100MB")
    assert cached(result)["train"]
    assert calls[3] == calls[2]
    np.testing.assert_array_equal(resumed, classified("b.npy", memory="100MB", no_cache=True)[0])


def test_new_labels_reuse_each_windows_features(monkeypatch):
    from hsi_nlrt.features.coefficients import PerPixel

    monkeypatch.setattr(reader, "_STORED_ABOVE", 0)
    scene = make_scene(150, 260, field=25, noise=450)
    files = write_scene(scene, sparse_labels(scene.labels))
    hsi_nlrt.classify(files[0], files[2], memory="150MB")
    other = sparse_labels(scene.labels, seed=1)
    expected = hsi_nlrt.classify(files[0], other, memory="150MB", no_cache=True)
    monkeypatch.delattr(PerPixel, "read")
    np.testing.assert_array_equal(
        hsi_nlrt.classify(files[0], other, memory="150MB").map, expected.map
    )

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt import InputError
from tests.scenes import GRID, cli, cli_json, make_scene, sparse_labels, write_geotiff, write_scene
from tests.sets.making import read


def with_trees(seed=0):
    """Half of the fields of one class are a class of their own, which only their height shows."""
    scene, rng = make_scene(seed=seed), np.random.default_rng(seed)
    is_tall = np.kron(np.indices((5, 6)).sum(axis=0) % 2, np.ones((8, 8))) * (scene.labels == 1)
    height = (12 * is_tall + rng.random(is_tall.shape)).astype("f4")
    return replace(scene, labels=np.where(is_tall, 20, scene.labels)), height


def test_heights_tell_classes_apart_and_a_model_asks_for_them():
    (scene, height), (other, other_height) = with_trees(), with_trees(1)
    files = write_scene(scene, sparse_labels(scene.labels))
    a, b, c, d, e, f = GRID  # finer, and larger than the scene
    fine = np.pad(np.kron(height, np.ones((3, 3), "f4")), 6)
    write_geotiff("chm.tif", fine, transform=(a / 3, b, c - 2 * a, d, e / 3, f - 2 * e))
    found = cli_json(
        "classify", *files, "--stack", "chm.tif", "--out", "m.tif", "--save-model", "m"
    )
    assert np.mean(read("m.tif") == scene.labels) > 0.99
    assert found["scene"]["bands_used"] == 24
    assert "layers weight" in [row["name"] for row in found["fitted"]]
    cube = replace(other, labels=None)
    assert np.mean(hsi_nlrt.predict("m", cube, stack=other_height).map == other.labels) > 0.97
    with pytest.warns(UserWarning, match="has values of 0 .*trained on"):
        flat = hsi_nlrt.predict("m", cube, stack=0 * height)
    assert np.mean(flat.map[other.labels == 20] == 20) < 0.15
    for wrong in (100 * other_height, other_height / 1000, other_height + 300):
        with pytest.warns(UserWarning, match="If its units differ"):
            hsi_nlrt.predict("m", cube, stack=wrong)
    assert hsi_nlrt.predict("m", cube, stack=other_height).to_dict()["warnings"] == []
    wide = replace(cube, cube=cube.cube[:, :, ::2], wavelengths=cube.wavelengths[::2])
    assert np.mean(hsi_nlrt.predict("m", wide, stack=other_height).map == other.labels) > 0.97
    refused = cli("predict", "m", "cube.hdr", "--out", "n.tif")
    assert refused.exit_code == 2
    assert "trained with --stack: chm.tif (1 band)" in refused.stderr


def test_the_units_of_a_layer_change_nothing_and_other_values_are_not_served_from_the_cache():
    scene, height = with_trees()
    labels = sparse_labels(scene.labels)
    first, feet, flat = (
        hsi_nlrt.classify(scene, labels, stack=each)
        for each in (height, 4 * height - 64, 0 * height)
    )
    np.testing.assert_allclose(first.confidence, feet.confidence, atol=0.01)
    assert np.abs(first.confidence - flat.confidence).max() > 0.1


def test_each_scene_of_a_set_gets_its_own_layers():
    for folder in ("scenes", "heights", "labels"):
        Path(folder).mkdir()
    named = {f"s{seed}": with_trees(seed) for seed in range(4)}
    for name, (scene, height) in named.items():
        np.save(f"scenes/{name}.npy", scene.cube)
        if name != "s3":
            np.save(f"heights/{name}_chm.npy", height)
        if name < "s2":
            np.save(f"labels/{name}.npy", sparse_labels(scene.labels))
    with pytest.warns(UserWarning, match="s3 is not mapped.*heights has nothing for"):
        result = hsi_nlrt.classify("scenes", "labels", stack="heights")
    assert np.mean(result.maps["s2"] == named["s2"][0].labels) > 0.97


@pytest.mark.parametrize("labelled", [1, 2])
def test_a_layer_in_other_units_is_noticed_in_a_set(labelled):
    pairs = {f"s{seed}": with_trees(seed) for seed in range(2)}
    named = {name: hsi_nlrt.Scene(scene.cube) for name, (scene, _) in pairs.items()}
    labels = {name: sparse_labels(pairs[name][0].labels) for name in list(pairs)[:labelled]}
    with pytest.warns(UserWarning, match="If its units differ"):
        hsi_nlrt.classify(named, labels, stack={"s0": pairs["s0"][1], "s1": 100 * pairs["s1"][1]})


def test_run_scores_two_layers():
    scene, height = with_trees()
    options = {"recipe": "best", "samples": 10, "trials": 1, "smoothing": False}
    date = make_scene(seed=5).cube
    without, stacked = (
        hsi_nlrt.run(scene, stack=s, **options).table.oa[0] for s in (None, [height, date])
    )
    assert stacked > without + 3


def test_gaps_are_named_and_bad_layers_are_refused():
    scene, height = with_trees()
    labels = sparse_labels(scene.labels)
    with pytest.warns(UserWarning, match="no value on 25 % of"):
        result = hsi_nlrt.classify(scene, labels, stack=np.where(np.arange(48) < 12, -9999, height))
    assert np.all(result.map > 0)
    write_geotiff("far.tif", height, transform=(30, 0, 0, 0, -30, 0))
    for stack, options, message in [
        (height[1:], {}, "not on the cube's grid"),
        (np.nan * height, {}, "has no value on"),
        ("far.tif", {}, r"far\.tif covers no scene"),
        ("none.tif", {}, r"none\.tif: no such file"),
        (height, {"recipe": "paper"}, "goes with `features='spatial'`"),
    ]:
        with pytest.raises(InputError, match=message):
            hsi_nlrt.classify(scene, labels, stack=stack, **options)
    hsi_nlrt.classify(scene, labels, save_model="plain")
    with pytest.raises(InputError, match="trained with no `stack`"):
        hsi_nlrt.predict("plain", scene, stack=height)

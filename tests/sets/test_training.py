"""One model from the labels of several scenes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.naive_bayes import GaussianNB

import hsi_nlrt
from hsi_nlrt import InputError, Scene
from hsi_nlrt.learning.models.files import load_model
from hsi_nlrt.learning.validation.scenes import deal_scenes
from tests.scenes import Page, cli, make_scene, sparse_labels, stored_spectra
from tests.sets.making import accuracy, few_labels, scenes, unlabelled, write


def test_labels_of_some_scenes_map_them_all():
    named = scenes(5)
    labels = few_labels(named, 3)
    result = hsi_nlrt.classify(unlabelled(named), labels)
    assert list(result.maps) == list(result.confidences) == list(named)
    assert min(accuracy(result, named, name) for name in named) > 0.97
    for name, own in labels.items():
        assert (result.maps[name][own > 0] == own[own > 0]).all()
        assert (result.confidences[name][own > 0] == 1).all()
    rows = result.to_dict()["scenes"]
    assert [row["labelled"] for row in rows] == [True] * 3 + [False] * 2
    assert result.table.pixels.tolist() == np.sum([row["pixels"] for row in rows], axis=0).tolist()
    with pytest.raises(AttributeError, match=r"\.maps"):
        _ = result.map


def test_one_scene_is_a_set_of_one(scene):
    labels = sparse_labels(scene.labels)
    alone, in_set = hsi_nlrt.classify(scene, labels), hsi_nlrt.classify({"a": scene}, {"a": labels})
    assert np.array_equal(alone.confidence, in_set.confidences["a"])
    assert np.array_equal(alone.map, in_set.map)
    assert alone.estimate == in_set.estimate


def test_each_scene_may_hold_other_classes():
    named = scenes(3)
    kept = {"s0": [1, 4], "s1": [10, 11]}
    labels = {
        n: sparse_labels(named[n].labels * np.isin(named[n].labels, v)) for n, v in kept.items()
    }
    result = hsi_nlrt.classify(unlabelled(named), labels)
    assert result.table.value.tolist() == [1, 4, 10, 11]
    assert accuracy(result, named, "s2") > 0.97
    assert result.to_dict()["new_scene_estimate"]["oa"] is None


def test_a_large_scene_does_not_drown_a_small_one():
    """The small one's classes have other spectra, and a hundredth of the labels."""
    large, small = make_scene(160, 160), make_scene(seed=1)
    small = replace(small, cube=small.cube[:, :, ::-1], transform=None, crs=None)
    labels = {"large": large.labels, "small": sparse_labels(small.labels)}
    other = replace(small, cube=small.cube[::-1], labels=None)
    result = hsi_nlrt.classify(
        {"large": large, "small": small, "other": other}, labels, adapt="none"
    )
    assert np.mean(result.maps["other"] == small.labels[::-1]) > 0.95


@pytest.mark.parametrize("labelled", [1, 3])
def test_a_saved_model_gives_the_same_maps(labelled):
    named = scenes(4, noise=900)
    given = unlabelled(named)
    first = hsi_nlrt.classify(given, few_labels(named, labelled), save_model="model.npz")
    again = hsi_nlrt.predict("model.npz", given)
    for name in named:
        assert np.array_equal(first.maps[name], again.maps[name])
        assert np.array_equal(first.confidences[name], again.confidences[name])


def test_a_model_keeps_the_labelled_spectra_of_every_scene_in_physical_units():
    named = scenes(2)
    labels, given = few_labels(named, 2), unlabelled(named)
    given["s0"] = replace(given["s0"], scale=np.full(24, 1e-4))
    given["s1"] = replace(
        given["s1"], cube=given["s1"].cube / 2 + 50, scale=[2e-4] * 24, offset=[-0.01] * 24
    )
    hsi_nlrt.classify(given, labels, rank="full", save_model="model.npz")
    expected = np.vstack([named[name].cube[own > 0] for name, own in labels.items()]) / 1e4
    np.testing.assert_allclose(stored_spectra(load_model(Path("model.npz"))), expected, atol=1e-5)


def lit(named):
    """Each scene under a lamp of its own."""
    rng = np.random.default_rng(0)
    lamps = (np.linspace(*rng.uniform(0.5, 1.6, 2), 24) for _ in named)
    return {
        n: replace(s, cube=s.cube * lamp) for (n, s), lamp in zip(named.items(), lamps, strict=True)
    }


@pytest.mark.filterwarnings("ignore:.*(unlike anything|outside the range)")
@pytest.mark.parametrize("labelled", [1, 4])
def test_other_light_is_adapted_to(labelled):
    named = lit(scenes(7, field=4))
    given, labels, others = unlabelled(named), few_labels(named, labelled), list(named)[4:]
    result = hsi_nlrt.classify(given, labels, save_model="model.npz")
    assert min(accuracy(result, named, name) for name in others) > 0.95
    assert result.to_dict()["scenes"][-1]["light"].get("none", 0) < 0.34
    assert any("--adapt" in text or "`adapt`" in text for text in result.to_dict()["notes"])
    if labelled == 1:
        plain = hsi_nlrt.predict("model.npz", given, adapt="none")
        assert np.mean([accuracy(plain, named, name) for name in others]) < 0.8
        assert any(row["doubtful"] for row in plain.to_dict()["scenes"])


def test_scenes_that_merely_hold_other_classes_are_not_normalised():
    """Each is nearly all of one class, which normalising would make alike."""
    named = {}
    for index in range(12):
        scene, value = make_scene(64, 64, seed=index), [1, 4, 10, 11][index % 4]
        cube = scene.cube[scene.labels == value][:400].reshape(20, 20, -1)
        named[f"s{index}"] = Scene(cube, np.full((20, 20), value))
    result = hsi_nlrt.classify(unlabelled(named), few_labels(named, 8))
    assert result.to_dict()["scenes"][-1]["light"] == {"none": 1.0}
    assert min(accuracy(result, named, name) for name in named) > 0.99


def test_a_tray_of_one_grade_is_not_normalised_into_the_middle_grade():
    rng = np.random.default_rng(0)
    grades = 2000 + np.outer([-1, 0, 1], rng.normal(0, 100, 12))
    mixed = [np.kron(rng.permutation(9).reshape(3, 3) % 3, np.ones((8, 8), int)) for _ in range(3)]
    trays = dict(zip("abcde", [*mixed, np.full((24, 24), 0), np.full((24, 24), 2)], strict=True))
    labels = {name: sparse_labels(trays[name] + 1) for name in "abc"}
    result = hsi_nlrt.classify({n: rng.normal(grades[t], 20) for n, t in trays.items()}, labels)
    assert min(np.mean(result.maps[name] == trays[name] + 1) for name in "de") > 0.99
    assert result.to_dict()["warnings"] == []


def test_normalising_does_not_hide_that_a_scene_is_unlike_the_labelled_one():
    named = scenes(3, field=4)
    named["s2"] = replace(named["s2"], cube=named["s2"].cube * np.linspace(0.7, 1.3, 24))
    with pytest.warns(UserWarning, match="of s2 is unlike anything.*hides change"):
        rows = hsi_nlrt.classify(unlabelled(named), few_labels(named, 1)).to_dict()["scenes"]
    assert [row["doubtful"] for row in rows] == [False, False, True]
    assert rows[1]["unfamiliar_percent"] < 15 < 80 < rows[2]["unfamiliar_percent"]


def test_labels_that_another_date_contradicts_are_warned_of():
    rng, before = np.random.default_rng(0), make_scene().labels
    spectra, labels = rng.uniform(1000, 2000, (12, 10)), sparse_labels(before, 20)
    after = np.where((before == 1) & (np.arange(48) < 32), 10, before)

    def warnings_of(*grounds):
        dates = {f"date {i}": rng.normal(spectra[each], 40) for i, each in enumerate(grounds)}
        return hsi_nlrt.classify(dates, dict.fromkeys(dates, labels)).to_dict()["warnings"]

    assert warnings_of(before, before) == []
    with pytest.warns(UserWarning, match="contradicts part of those labels in: date 1"):
        warnings_of(before, after)


def test_a_held_out_scene_is_wrong_where_no_other_scene_has_its_class():
    named = scenes(3)
    labels = few_labels(named, 3)
    for name in ("s1", "s2"):
        labels[name][labels[name] == 4] = 0
    found = hsi_nlrt.classify(unlabelled(named), labels).to_dict()
    assert found["scenes"][0]["held_out_oa"] == pytest.approx(
        100 * np.mean(named["s0"].labels != 4), abs=3
    )
    assert "too few scenes have: Class 4" in found["new_scene_estimate"]["how"]


def test_scenes_of_one_variety_on_a_common_tray_fall_in_different_folds():
    classes = np.ravel([[0, 0, 0, 1 + index % 5] for index in range(10)])
    for seed in range(5):
        folds = deal_scenes(np.arange(10).repeat(4), classes, seed)
        assert (folds[:5] != folds[5:]).all()


def test_a_model_is_used_only_in_the_light_that_it_was_trained_for():
    named = scenes(3)
    hsi_nlrt.classify(unlabelled(named), few_labels(named, 2), adapt="none", save_model="m.npz")
    with pytest.raises(InputError, match="not trained for"):
        hsi_nlrt.predict("m.npz", named["s2"], adapt="scene")


def test_other_units_are_refused_unless_each_scene_is_normalised():
    named = scenes(2, field=4)
    given = unlabelled(named) | {"s1": replace(named["s1"], cube=named["s1"].cube / 1e4)}
    with pytest.raises(InputError, match="other units.*adapt='scene'"):
        hsi_nlrt.classify(given, few_labels(named, 2))
    assert (
        accuracy(hsi_nlrt.classify(given, few_labels(named, 1), adapt="scene"), named, "s1") > 0.95
    )


@pytest.mark.filterwarnings("ignore:.*unlike anything")
def test_the_estimate_for_a_new_scene_is_not_that_of_the_labelled_ones():
    """In each scene the classes have spectra of their own, so a new scene is mapped by chance."""
    named = {}
    for index in range(6):
        scene, rng = make_scene(seed=index), np.random.default_rng(index)
        spectra = rng.uniform(1000, 3000, (12, 24))
        named[f"s{index}"] = Scene(
            spectra[scene.labels] + rng.normal(0, 50, scene.cube.shape), scene.labels
        )
    with pytest.warns(UserWarning, match="Expect many errors in a scene with no label"):
        found = hsi_nlrt.classify(unlabelled(named), few_labels(named, 5), save_model="m").to_dict()
    with pytest.warns(UserWarning, match="Expect many errors"):
        hsi_nlrt.predict("m", unlabelled(named)["s5"])
    estimate = found["new_scene_estimate"]
    assert (found["estimate"]["oa"] > 90, estimate["oa"] < 60, estimate["scenes"]) == (
        True,
        True,
        5,
    )
    assert estimate["oa_low"] <= 25 <= estimate["oa_high"]
    assert [row["held_out_oa"] is not None for row in found["scenes"]] == [True] * 5 + [False]


@pytest.mark.parametrize("labelled", [1, 2])
def test_too_few_scenes_give_no_estimate_for_a_new_one(labelled):
    named = scenes(3)
    found = hsi_nlrt.classify(unlabelled(named), few_labels(named, labelled)).to_dict()
    assert [found["new_scene_estimate"][key] for key in ("oa", "oa_low", "oa_high")] == [None] * 3


@pytest.mark.filterwarnings("ignore:.*unlike anything")
@pytest.mark.parametrize("located", [False, True])
def test_a_place_that_is_labelled_on_every_date_does_not_flatter_the_estimates(located):
    """Each field has its own spectrum, the same on all dates, that says nothing of its class."""
    rng, scene = np.random.default_rng(0), make_scene(64, 64)
    ground = np.kron(rng.uniform(1000, 3000, (8, 8, 24)), np.ones((8, 8, 1)))
    grid = {"crs": scene.crs, "transform": scene.transform} if located else {}
    dates = {f"d{i}": Scene(ground + rng.normal(0, 30, ground.shape), **grid) for i in range(4)}
    labels = np.zeros_like(scene.labels)
    labels[4::8, 4::16] = scene.labels[4::8, 4::16]
    found = hsi_nlrt.classify(dates, dict.fromkeys(dates, labels)).to_dict()
    assert max(found["estimate"]["oa"], found["new_scene_estimate"]["oa"]) < 60


def test_a_wrong_label_is_listed_with_its_scene():
    named = scenes(3)
    labels = few_labels(named, 3)
    row, column = np.argwhere((named["s1"].labels == 4) & (labels["s1"] == 0))[100]
    labels["s1"][row, column] = 11
    (doubt,) = hsi_nlrt.classify(unlabelled(named), labels).estimate.doubtful
    assert (doubt.scene, doubt.row, doubt.column) == ("s1", row, column)


@pytest.mark.filterwarnings("ignore:.*extent")
@pytest.mark.parametrize(
    "options",
    [
        {"classifier": GaussianNB()},
        {"classifier": "sam", "features": "spectra"},
        {"features": lambda cube: cube[:, :, ::2]},
        {"recipe": "paper", "adapt": "auto", "rank": (16, 16, 4)},
        {"smoothing": False},
    ],
)
def test_other_stages_serve_a_set(options):
    named = scenes(3)
    assert (
        accuracy(hsi_nlrt.classify(unlabelled(named), few_labels(named, 2), **options), named, "s2")
        > 0.9
    )


def test_the_report_puts_the_doubtful_scene_first():
    named = scenes(5)
    strange = np.random.default_rng(0).uniform(0, 4000, named["s4"].cube.shape)
    given = unlabelled(named) | {"<b>odd": replace(named["s4"], cube=strange, labels=None)}
    with pytest.warns(UserWarning, match="of <b>odd is unlike anything"):
        result = hsi_nlrt.classify(given, few_labels(named, 3), report="report")
    page = Page(Path("report/report.html").read_text("utf-8"))
    assert page.text.index("<b>odd (doubtful)") < page.text.index("s0 (labelled)")
    assert "In a scene with no label" in page.text
    assert len(page.addresses) == 6 + 1  # the maps, and the confusion matrix
    assert pd.read_csv("report/scenes.csv").doubtful.tolist() == [False] * 5 + [True]
    assert result._repr_html_().count("<img") == 6
    assert hsi_nlrt.load_result("report").to_dict()["scenes"] == result.to_dict()["scenes"]


def test_run_holds_out_whole_scenes():
    named = lit(scenes(4, field=4))
    found = hsi_nlrt.run(named, recipe="best", out="report").table.set_index("method")
    assert (found.split.tolist(), found.trials.tolist()) == (["scenes"] * 3, [4] * 3)
    assert (found.test_pixels == 40 * 48).all()
    assert found.oa["nlrt"] > 95 > found.oa["raw"]
    assert "coordinates" not in Page(Path("report/report.html").read_text("utf-8")).text


def test_no_label_of_a_held_out_scene_reaches_training():
    named = scenes(2)
    swapped = np.choose(named["s1"].labels == 1, [named["s1"].labels, 4])
    swapped[named["s1"].labels == 4] = 1
    named["s1"] = replace(named["s1"], labels=swapped)
    options = {"recipe": "best", "split": "scenes", "samples": 10, "trials": 2}
    row = hsi_nlrt.run(named, **options).to_dict()["results"][0]
    assert (row["training_pixels"], np.diag(row["confusion"])[:2].sum()) == (40, 0)


def test_splits_that_do_not_suit_the_scenes_are_refused(scene):
    with pytest.raises(InputError, match="two or more scenes"):
        hsi_nlrt.run(scene, split="scenes")
    with pytest.raises(InputError, match="split='scenes'"):
        hsi_nlrt.run(scenes(2), split="random")


@pytest.mark.filterwarnings("ignore:.*unlike anything")
@pytest.mark.parametrize("located", [False, True])
@pytest.mark.parametrize("suffix", [".csv", ".geojson", ".gpkg"])
def test_suggestions_lead_to_the_scene_that_needs_them_and_come_back_as_labels(suffix, located):
    import pyogrio

    named = scenes(3, located=located)
    named["s2"].cube[:24] = named["s2"].cube[:24, :, ::-1] // 2  # ground of a new kind
    folder, labels, out = write(named), few_labels(named, 2), Path("points" + suffix)
    hsi_nlrt.suggest(folder, labels, out=out)  # points that nobody filled in may be replaced
    found = hsi_nlrt.suggest(folder, labels, count=6, out=out)
    assert found.to_dict()["next_scene"] == found.table.scene[0] == "s2"
    if suffix == ".csv":
        pd.read_csv(out).assign(**{"class": 20}).to_csv(out, index=False)
    elif suffix == ".geojson":
        out.write_text(out.read_text().replace('"class": ""', '"class": 20'))
    else:
        pyogrio.read_dataframe(out).assign(**{"class": 20}).to_file(out)
    for name, own in labels.items():
        np.save(f"{name}.npy", own)
    result = hsi_nlrt.classify(folder, ["s0.npy", "s1.npy", out])
    assert {result.maps[p.scene][p.row, p.column] for p in found.table.itertuples()} == {20}
    assert result.table.training_pixels.tolist()[-1] == 6


def test_suggestions_start_from_no_label_at_all():
    folder = write(scenes(3))
    printed = cli("suggest", folder, "--count", 12, "--out", "points.csv").stdout
    assert pd.read_csv("points.csv").scene.nunique() > 1
    assert "needs labels most" in printed

"""Which files are scenes, which scene each label belongs to, and which band is which."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import hsi_nlrt
from hsi_nlrt import InputError, Scene
from hsi_nlrt.io.options import ReadOptions
from hsi_nlrt.io.sets.opening import open_scenes
from tests.scenes import UTM, cli, sparse_labels, write_envi, write_geotiff
from tests.sets.making import accuracy, few_labels, grid_at, scenes, unlabelled, write


def opened(source, labels=None):
    """Each scene's labels, by name."""
    found = open_scenes(source, labels, ReadOptions())
    return {member.name: member.labels and member.labels() for member in found.members}


def same(found, expected):
    labelled = {name: own for name, own in found.items() if own is not None}
    return labelled.keys() == expected.keys() and all(
        np.array_equal(own, expected[name]) for name, own in labelled.items()
    )


def test_a_folder_holds_its_cubes_and_nothing_else():
    named = scenes(11, rows=8, columns=8)
    folder = Path(write(named))
    (folder / "notes.txt").write_text("Scanned on Monday")
    (folder / "._s0.hdr").write_bytes(b"\0\5\26\7")
    write_geotiff(folder / "s0_preview.tif", np.ones((8, 8, 3), "u1"))
    write_geotiff(folder / "s0_labels.tif", np.ones((8, 8), "u1"))
    assert list(opened(folder)) == list(named)  # s10 comes last


def test_band_files_stay_one_scene(scene):
    Path("bands").mkdir()
    files = [write_geotiff(f"bands/x_B{band + 1}.tif", scene.cube[:, :, band]) for band in range(4)]
    assert len(opened("bands")) == len(opened(files)) == 1


def test_scenes_of_one_name_get_their_folders_in_front():
    named = scenes(1)
    files = [Path(write(named, folder), "s0.hdr") for folder in ("may", "june")]
    assert list(opened(files)) == ["june_s0", "may_s0"]  # by name, however they are listed


@pytest.mark.parametrize("pattern", ["labels/{}.png", "labels/{}_labels.png", "scenes/{}_mask.png"])
def test_a_label_finds_its_scene_by_its_name(pattern):
    named = scenes(12)
    labels = {name: sparse_labels(named[name].labels) for name in ("s1", "s11")}
    write(named)
    Path("labels").mkdir()
    for name, own in labels.items():
        Image.fromarray(np.uint8(own)).save(pattern.format(name))
    assert same(opened("scenes", Path(pattern).parent), labels)
    assert same(opened("scenes", list(map(pattern.format, labels))), labels)


def test_a_label_finds_its_scene_by_a_column():
    named = scenes(3)
    labels = few_labels(named, 2)
    rows = [(f"{n}.hdr", r, c, own[r, c]) for n, own in labels.items() for r, c in np.argwhere(own)]
    table = pd.DataFrame(rows, columns=["Scene", "row", "column", "class"])
    table.to_csv("points.csv", index=False, sep=";")
    assert same(opened(write(named), "points.csv"), labels)
    assert same(opened("scenes", table), labels)
    table.replace("s1.hdr", "s9").to_csv("points.csv", index=False)
    with pytest.warns(UserWarning, match="not given, and are not used: s9"):
        assert same(opened("scenes", "points.csv"), {"s0": labels["s0"]})


def test_a_label_finds_its_scene_by_its_georeference():
    from pyproj import Transformer

    named = scenes(3, located=True)
    labels = {name: sparse_labels(named[name].labels) for name in ("s0", "s2")}
    wide, features = np.zeros((40, 168), "u1"), []
    wide[:, :48], wide[:, 120:] = labels.values()
    for row, column in np.argwhere(wide):
        corner = grid_at(row + 0.5, column + 0.5)
        point = Transformer.from_crs(UTM, 4326, always_xy=True).transform(corner[2], corner[5])
        geometry, fields = (
            {"type": "Point", "coordinates": point},
            {"class": int(wide[row, column])},
        )
        features.append({"type": "Feature", "geometry": geometry, "properties": fields})
    Path("field.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    assert same(opened(write(named), "field.geojson"), labels)
    assert same(opened("scenes", write_geotiff("survey.tif", wide)), labels)
    with pytest.raises(InputError, match="falls on any scene"):
        opened("scenes", write_geotiff("elsewhere.tif", wide, transform=grid_at(500, 0)))


def test_labels_that_fit_no_scene_or_two_are_refused():
    named = scenes(2)
    np.save("drawn.npy", named["s0"].labels)
    np.save("small.npy", named["s0"].labels[:9])
    Path("points.csv").write_text("row,column,class\n1,1,a\n2,2,b\n")
    for file, message in [
        ("drawn.npy", "any of s0, s1"),
        ("small.npy", "no scene"),
        ("points.csv", "any of"),
    ]:
        with pytest.raises(InputError, match=message):
            opened(write(named), file)


def test_class_names_get_one_numbering():
    Path("s0.csv").write_text("row,column,class\n1,1,wheat\n2,2,oats\n")
    Path("s1.csv").write_text("row,column,class\n1,1,wheat\n2,2,barley\n")
    found = open_scenes(write(scenes(2)), ["s0.csv", "s1.csv"], ReadOptions())
    names = [[found.target.name_of(m.labels()[i, i]) for i in (1, 2)] for m in found.members]
    assert names == [["wheat", "oats"], ["wheat", "barley"]]
    assert sorted(found.target.names) == sorted({*names[0], *names[1]})


@pytest.mark.parametrize(
    "layout",
    [
        ("{0}/capture/{0}", "{0}/capture/WHITEREF_{0}", "{0}/capture/DARKREF_{0}"),
        ("{0}/raw", "{0}/whiteReference", "{0}/darkReference"),
        ("{0}", "{0}_white", "{0}_dark"),
    ],
)
def test_each_scan_has_its_own_references(layout):
    named, rng = scenes(3), np.random.default_rng(0)
    for name, scene in named.items():
        lamp, dark = rng.uniform(2000, 20000, 24), rng.uniform(50, 500)
        planes = scene.cube / 4000, np.ones((5, 48, 24)), np.zeros((5, 48, 24))
        for pattern, values in zip(layout, planes, strict=True):
            path = Path("scans", pattern.format(name) + ".hdr")
            path.parent.mkdir(parents=True, exist_ok=True)
            write_envi(path, np.uint16(dark + lamp * values))
    np.save("s0.npy", sparse_labels(named["s0"].labels))
    result = hsi_nlrt.classify("scans", "s0.npy", adapt="none", save_model="model.npz")
    found = list(result.maps.values())
    assert (
        min(np.mean(m == scene.labels) for m, scene in zip(found, named.values(), strict=True))
        > 0.97
    )
    alone = hsi_nlrt.predict("model.npz", Path("scans", layout[0].format("s2") + ".hdr"))
    assert np.array_equal(alone.map, found[2])


def with_bands(scene, bands):
    return replace(scene, cube=scene.cube[:, :, bands], wavelengths=scene.wavelengths[bands])


@pytest.mark.parametrize("labelled", [1, 2])
def test_the_shared_bands_are_used_and_the_others_named(labelled):
    named = scenes(5)
    given = unlabelled(named)
    given["s1"] = with_bands(given["s1"], np.arange(22)[::-1])
    given["s2"] = replace(given["s2"], bad_bands=(3,))
    given["s3"].cube[:, :, 4] = 0
    result = hsi_nlrt.classify(given, few_labels(named, labelled))
    dropped = {row["bands"]: row["reason"] for row in result.to_dict()["scene"]["bands_dropped"]}
    assert dropped == {
        "23-24": "missing from s1",
        "3": "marked bad in s2",
        "5": "empty or constant in s3",
    }
    assert min(accuracy(result, named, name) for name in named) > 0.97


def named_bands(scene, order, names):
    return Scene(scene.cube[:, :, order], _band_names=tuple(names[band] for band in order))


def test_bands_are_matched_by_name():
    named, names = scenes(2, bands=4), ["blue", "green", "red", "nir"]
    given = {"s0": named_bands(named["s0"], [0, 1, 2, 3], names)}
    given["s1"] = named_bands(named["s1"], [2, 1, 0, 3], [name.upper() for name in names])
    assert (
        accuracy(hsi_nlrt.classify(given, few_labels(named, 1), adapt="none"), named, "s1") > 0.97
    )


def test_bands_that_cannot_be_matched_for_certain_are_refused_with_both_lists():
    named = scenes(2, bands=4)
    first, second = unlabelled(named).values()
    twice = [0, 1, 2, 3] * 2
    for one, other, message in [
        (Scene(first.cube), Scene(second.cube[:, :, :3]), "s0 has 4 bands.*s1 has 3 bands"),
        (first, replace(second, wavelengths=second.wavelengths + 1000), "420 nm.*1420 nm"),
        (with_bands(first, twice), second, "stack of dates"),
        (named_bands(first, range(4), "abcd"), named_bands(second, range(4), "wxyz"), "a, b.*w, x"),
    ]:
        with pytest.raises(InputError, match=message):
            hsi_nlrt.classify({"s0": one, "s1": other}, few_labels(named, 1))


def test_a_set_with_no_label_says_so():
    done = cli("classify", write(scenes(2)), "--out", "maps")
    assert (done.exit_code, "2 scenes have no labels" in done.stderr) == (2, True)


def test_labels_of_other_scenes_are_never_used():
    folder = write(scenes(3))
    Path("a.csv").write_text("scene,row,column,class\ns0,1,1,Oak\ns0,2,2,Elm\ns9,3,3,Ash\n")
    with pytest.warns(UserWarning, match="not given, and are not used: s9"):
        found = opened(folder, "a.csv")
    assert {name: np.count_nonzero(own) for name, own in found.items()} == {
        "s0": 2,
        "s1": 0,
        "s2": 0,
    }
    assert hsi_nlrt.load_scene("scenes/s0.hdr", "a.csv").class_names == {1: "Elm", 2: "Oak"}
    for source in ("scenes/s1.hdr", ["scenes/s1.hdr", "scenes/s2.hdr"]):
        with pytest.raises(InputError, match="s0, s9"):
            opened(source, "a.csv")


RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)


@pytest.mark.parametrize(
    ("palettes", "said", "classes"),
    [
        ([(RED, GREEN), (GREEN, BLUE)], "colours are the classes", [[3, 2], [2, 1]]),
        ([(RED,), (BLUE,)], "colours are the classes", [[2], [1]]),
        ([(RED, GREEN), (RED, BLUE)], "numbers are the classes", [[1, 2], [1, 2]]),
    ],
)
def test_masks_with_palettes_of_their_own(palettes, said, classes):
    Path("masks").mkdir()
    for index, colors in enumerate(palettes):
        mask = Image.new("P", (8, 8))
        mask.putdata(range(1, len(colors) + 1))
        mask.putpalette([0, 0, 0, *np.ravel(colors).tolist()])
        mask.save(f"masks/s{index}.png")
    with pytest.warns(UserWarning, match=f"in s0.png, and .* in s1.png. The {said}"):
        found = opened(write(scenes(2, rows=8, columns=8)), "masks")
    assert [own[own > 0].tolist() for own in found.values()] == classes

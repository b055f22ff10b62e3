from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hsi_nlrt
from hsi_nlrt import InputError
from hsi_nlrt.learning.mixtures import mixtures
from hsi_nlrt.learning.spatial.prior import GeodesicPrior, Sources
from tests.scenes import Page, sparse_labels
from tests.spectra.materials import BANDS, NAMES, seen, write_library

pytestmark = pytest.mark.filterwarnings("ignore:No accuracy can be estimated")


def bare(scene, **changes):
    return replace(scene, labels=None, **changes)


def notes(result):
    return "\n".join(result.to_dict()["notes"])


def test_a_library_alone_makes_a_map_a_model_and_a_report_but_no_estimate():
    scene = seen(foreign=True)
    with pytest.warns(UserWarning, match="library cannot tell.*sample"):
        result = hsi_nlrt.classify(bare(scene), write_library(), report="r", save_model="m.npz")
    known = scene.labels < 5
    assert np.mean((result.map == scene.labels)[known]) > 0.98
    assert result.table.name.tolist() == NAMES
    assert result.estimate.oa is None
    assert result.to_dict()["new_scene_estimate"]["oa"] is None
    assert np.array_equal(result.confidence == 0, ~known)
    assert result.to_dict()["unfamiliar_percent"] == pytest.approx(100 / 36, abs=1)
    text = Page(Path("r/report.html").read_text("utf-8")).text
    assert all(f"{name}: 3 in the library" in text for name in NAMES)
    assert np.array_equal(hsi_nlrt.predict("m.npz", bare(scene)).map, result.map)
    other = seen(np.linspace(450, 2300, 20), 90, seed=1)
    assert np.mean(hsi_nlrt.predict("m.npz", bare(other)).map == other.labels) > 0.98


@pytest.mark.parametrize(
    ("of_library", "of_scene", "said"),
    [(100, 1, "in percent"), (1, 10_000, "times 10000"), (10_000, 10_000, "same units")],
)
def test_units_are_reconciled_and_named(of_library, of_scene, said):
    scene = seen()
    library = write_library(wavelengths=np.arange(400, 2451, 10) / 1000, factor=of_library)
    result = hsi_nlrt.classify(bare(scene, cube=scene.cube * of_scene), library)
    assert np.mean(result.map == scene.labels) > 0.98
    assert said in notes(result)


def test_bands_that_the_library_lacks_are_left_out():
    scene = seen()
    result = hsi_nlrt.classify(bare(scene), write_library(wavelengths=np.arange(350, 1001)))
    dropped = {row["reason"]: row["bands"] for row in result.to_dict()["scene"]["bands_dropped"]}
    assert dropped["not covered by the library"].startswith("21-")
    assert np.mean(result.map == scene.labels) > 0.95
    with pytest.raises(InputError, match=r"library\.csv covers only 0 bands.*3000 to 3990 nm"):
        hsi_nlrt.classify(bare(scene), write_library(wavelengths=np.arange(3000, 4000, 10)))
    with pytest.raises(InputError, match=r"has no wavelengths.*cannot be matched"):
        hsi_nlrt.classify(bare(scene, wavelengths=None), write_library())


SUNLIGHT = 1 / (BANDS / 500) ** 2.5


@pytest.mark.parametrize(
    ("gain", "offset", "cause"),
    [(9000 * SUNLIGHT, 0, "sunlight"), (SUNLIGHT, 0, "sunlight"), (20_000, 9000, "typical value")],
)
def test_radiance_and_counts_are_refused(gain, offset, cause):
    scene = seen()
    with pytest.raises(
        InputError, match=f"radiance or counts, and library.csv reflectance.*{cause}"
    ):
        hsi_nlrt.classify(bare(scene, cube=scene.cube * gain + offset), write_library())


def test_indian_pines_is_refused_as_radiance():
    with pytest.raises(InputError, match="radiance or counts"):
        hsi_nlrt.classify("indian_pines", write_library())


def test_a_library_adds_its_classes_to_those_labelled_on_the_scene():
    scene = seen()
    rows, columns = np.nonzero(sparse_labels(scene.labels) * (scene.labels > 2))
    names = np.take(NAMES, scene.labels[rows, columns] - 1)
    points = pd.DataFrame({"row": rows, "column": columns, "class": np.char.upper(names)})
    library = write_library(names=NAMES[:3])
    Path(library).write_text(library.read_text().replace("class,", "material,"))
    result = hsi_nlrt.classify(bare(scene), [library, points], class_field="material", report="r")
    table = result.table
    assert dict(zip(table.name, table.training_pixels, strict=True)) == {
        "SOIL": 10, "WATER": 10, "grass": 0, "roof": 0
    }  # fmt: skip
    found = np.take([0, 3, 4, 1, 2], np.asarray(result.map))
    assert np.mean(found == scene.labels) > 0.95
    assert sum(map(sum, result.estimate.confusion)) <= 20  # no mixture is ever scored


@pytest.mark.filterwarnings("ignore")
def test_a_few_right_labels_do_not_spoil_the_map_of_a_library():
    rng, scene = np.random.default_rng(0), seen()
    noisy = bare(scene, cube=scene.cube + rng.normal(0, 0.25, scene.cube.shape))
    library, found = write_library(), {}
    for count in (0, 1, 4, 16):
        rows, columns = rng.integers(0, 36, (2, count))
        names = np.take(NAMES, scene.labels[rows, columns] - 1)
        pd.DataFrame({"row": rows, "column": columns, "class": names}).to_csv("p.csv", index=False)
        result = hsi_nlrt.classify(noisy, [library, "p.csv"] if count else library)
        mapped = np.take(result.table.name.tolist(), np.asarray(result.map) - 1)
        found[count] = np.mean(mapped == np.take(NAMES, scene.labels - 1))
    assert min(found.values()) > found[0] - 0.02
    assert found[16] > found[0] + 0.02


@pytest.mark.filterwarnings("ignore")
def test_a_class_of_the_library_alone_keeps_its_ground_beside_many_labels():
    rng, scene = np.random.default_rng(0), seen()
    noisy = bare(scene, cube=scene.cube + rng.normal(0, 0.25, scene.cube.shape))
    rows, columns = np.nonzero(sparse_labels(scene.labels * (scene.labels != 3), 30))
    names = np.take(NAMES, scene.labels[rows, columns] - 1)
    pd.DataFrame({"row": rows, "column": columns, "class": names}).to_csv("p.csv", index=False)
    results = (hsi_nlrt.classify(noisy, [write_library(), *more]) for more in ([], ["p.csv"]))
    alone, beside = (
        np.mean(r.map[scene.labels == 3] == r.table.set_index("name").value["soil"])
        for r in results
    )
    assert beside > alone - 0.1 > 0.5


def test_labels_do_not_favour_their_classes_over_those_of_the_library_alone():
    sources = Sources(np.zeros((2, 2)), np.arange(2), 4, step=0.04, longest=1000)
    prior = GeodesicPrior(
        sources, 2, 16, 4, 0.15, floor=0, unplaced=sources.absent, keeps_unplaced=True
    )
    found = prior.apply(np.full((1, 4), 0.25), np.array([[5.0, 5, 1000, 1000]]))
    np.testing.assert_allclose(found, 0.25)


def test_one_library_serves_a_set_and_suggests_labels():
    named = {name: seen(seed=seed) for seed, name in enumerate("ab")}
    given = {name: bare(each, crs=None, transform=None) for name, each in named.items()}
    result = hsi_nlrt.classify(given, write_library(), report="r")
    assert all(np.mean(result.maps[name] == named[name].labels) > 0.98 for name in named)
    picked = hsi_nlrt.suggest(bare(seen(foreign=True)), "library.csv", count=3).table
    assert ((picked.row < 6) & (picked.column < 6)).any()


def test_what_a_library_cannot_do_is_refused():
    scene, library = bare(seen()), write_library()
    with pytest.raises(InputError, match="evaluation needs labels on the scene"):
        hsi_nlrt.run(scene, library)
    with pytest.raises(InputError, match="cannot go with `stack`"):
        hsi_nlrt.classify(scene, library, stack=np.eye(36))
    with pytest.raises(InputError, match="only one class"):
        hsi_nlrt.classify(scene, write_library(names=NAMES[:1]))


def test_mixtures_favour_no_class_and_take_that_of_their_largest_share():
    classes = np.array([0] * 9 + [3])
    spectra, found = mixtures(np.eye(4)[classes], classes, 4000, np.random.default_rng(0))
    assert np.array_equal(spectra.argmax(axis=1), found)
    assert np.mean(found == 3) == pytest.approx(0.5, abs=0.03)
    assert 0.6 <= spectra.sum(axis=1).min() < 0.62
    assert 0.3 < np.mean(np.count_nonzero(spectra, axis=1) > 1) < 0.7

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.naive_bayes import GaussianNB

import hsi_nlrt
from hsi_nlrt import InputError, Scene
from tests.scenes import cached, make_scene, reported_map, sparse_labels

QUICK = {"samples": 5, "neighbors": 1, "trials": 2}


def test_the_papers_table_is_reproduced():
    result = hsi_nlrt.run("indian_pines", neighbors=1)
    table = result.table.query("method == 'nlrt'")
    assert table.paper_oa.tolist() == [74.92, 82.06, 85.71, 88.51, 90.19]
    assert (abs(table.oa - table.paper_oa) <= [4, 1.5, 1.5, 1.5, 1.5]).all()
    assert "split='blocks'" in result.to_dict()["caution"]
    assert hsi_nlrt.run("indian_pines", rank=8, samples=10, trials=1).table.paper_oa.isna().all()


@pytest.mark.filterwarnings("ignore:These classes")
def test_the_best_recipe_beats_the_papers_and_every_control():
    random = {"samples": (5, 30), "neighbors": 1, "trials": 4}
    best, paper = (
        hsi_nlrt.run("indian_pines", recipe=r, **random).table for r in ("best", "paper")
    )
    for size, floor in zip(random["samples"], (82, 95), strict=True):
        ours, *controls = best.oa[best.samples == size]
        assert ours > floor
        assert ours > max(*controls, paper.oa[paper.samples == size].iloc[0]) + 3
    blocks = {"split": "blocks", "samples": 30, "neighbors": 1, "trials": 4}
    best, paper = (
        hsi_nlrt.run("indian_pines", recipe=r, **blocks).table.oa for r in ("best", "paper")
    )
    assert best[0] >= max(paper[0] + 10, best[1], best[2])


def test_the_best_recipe_adapts_to_fields_and_to_texture():
    def gain(field):
        scene, options = make_scene(field=field, noise=450), {"samples": 15, "trials": 4}
        svm = hsi_nlrt.run(scene, method="none", features="spectra", classifier="svm", **options)
        return hsi_nlrt.run(scene, recipe="best", **options).table.oa[0] - svm.table.oa[0]

    assert gain(field=12) > 5
    assert gain(field=1) > -2


@pytest.mark.parametrize("recipe", ["paper", "best"])
def test_scrambled_test_labels_change_the_score_and_no_prediction(recipe):
    scene = make_scene(noise=400)
    train = sparse_labels(scene.labels)
    test = np.where(train, 0, scene.labels)
    scrambled = test.copy()
    scrambled[test > 0] = np.random.default_rng(0).permutation(test[test > 0])
    honest, other = (
        hsi_nlrt.run(scene, train, test_labels=t, recipe=recipe, no_cache=True, out=out)
        for t, out in ((test, "honest"), (scrambled, "other"))
    )
    np.testing.assert_array_equal(reported_map("honest"), reported_map("other"))
    assert honest.table.oa[0] > 50
    assert other.table.oa[0] < 35


def test_fixed_split(scene):
    train = sparse_labels(scene.labels)
    test = np.where(train, 0, scene.labels)
    row = hsi_nlrt.run(scene, train, test_labels=test).table.iloc[0]
    assert (row.split, row.trials, row.training_pixels, row.test_pixels) == ("fixed", 1, 40, 1880)
    assert (
        hsi_nlrt.run(scene, train, test_labels=test, samples=3, trials=2).table.training_pixels[0]
        == 12
    )
    with pytest.raises(InputError, match="overlap in 40 pixels"):
        hsi_nlrt.run(scene, train, test_labels=scene.labels)
    with pytest.raises(InputError, match="`test_labels`"):
        hsi_nlrt.run(scene, split="fixed")


@pytest.mark.filterwarnings("ignore:Classes that are in only one")
def test_named_classes_match_across_the_two_files(scene):
    def write(name, labels):
        lines = (f"{r},{c},kind {labels[r, c]}" for r, c in np.argwhere(labels))
        Path(name).write_text("\n".join(["row,col,class", *lines]))
        return name

    train = sparse_labels(scene.labels)
    test = np.where((train > 0) | (scene.labels == 1), 0, scene.labels)
    result = hsi_nlrt.run(
        scene, write("a.csv", train), test_labels=write("b.csv", test), recipe="best"
    )
    assert result.table.oa[0] > 95


def test_stages_of_ones_own_are_used_and_never_cached(scene):
    def blank(cube, rank):
        return np.ones_like(cube)

    for _ in range(2):
        result = hsi_nlrt.run(scene, method=blank, **QUICK)
        assert (result.table.method[0], cached(result)["approximate"]) == ("blank", False)
        assert result.table.oa[0] < 45
    own = hsi_nlrt.run(
        scene, features=lambda cube: cube[:, :, ::4], classifier=GaussianNB(), out="r", **QUICK
    )
    assert own.table.classifier[0] == "GaussianNB"
    assert own.table.oa[0] > 90
    with pytest.raises(InputError, match="must return"):
        hsi_nlrt.run(scene, method=lambda cube, rank: cube[1:], **QUICK)


@pytest.mark.parametrize("recipe", ["paper", "best"])
@pytest.mark.parametrize(
    "crop", [np.s_[:, :, :1], np.s_[:, :, :3], np.s_[:1], np.s_[:, :1], np.s_[6:10, 6:10]]
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_shapes_get_a_rank_that_fits(scene, recipe, crop):
    small = Scene(scene.cube[crop], scene.labels[crop[:2] if isinstance(crop, tuple) else crop])
    result = hsi_nlrt.run(small, recipe=recipe, out="r", **QUICK).to_dict()
    assert any(note.startswith("Rank") for note in result["notes"])
    assert result["results"][0]["oa"] > 40


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_compare_uses_the_same_splits(scene):
    noisy = replace(scene, cube=make_scene(noise=400).cube)
    result = hsi_nlrt.compare(noisy, rank=(8, 8, 4), max_iter=30, out="r", **QUICK).to_dict()
    errors = {row["method"]: row["relative_error"] for row in result["approximations"]}
    assert len(errors) == 11
    assert min(errors, key=errors.get) == "nlrt"
    assert all(row["psnr"] > 0 and 0 < row["ssim"] < 1 for row in result["approximations"])
    alone = hsi_nlrt.run(noisy, method="ntd-mu", rank=(8, 8, 4), max_iter=30, **QUICK).table.oa[0]
    assert result["results"][1]["oa"] == alone
    assert result["differences"][0]["difference"] == pytest.approx(
        alone - result["results"][0]["oa"]
    )


def test_a_reports_recipe_repeats_its_run():
    scene = make_scene(noise=500)
    first = hsi_nlrt.run(
        scene, recipe="best", fraction=0.02, split="blocks", seed=3, trials=2, out="r"
    )
    assert hsi_nlrt.run(scene, recipe="r/recipe.toml", no_cache=True).table.equals(first.table)
    assert hsi_nlrt.load_result("r").table.equals(first.table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sample = [5]", "Did you mean 'samples'"),
        ('split = "block"', "mine.toml.*Did you mean 'blocks'"),
        ("trials = 0", "trials must be"),
        ("fraction = 5", "fraction must be less than 1"),
        ("rank = [16, 16]", "needs 3"),
        ("buffer = 2", "split='blocks'"),
        ("components = 17", "exceeds the spectral rank"),
        ('classifier = "os.system"', "Unknown classifier"),
        ('classifier = "sklearn.cluster.KMeans"', "not a classifier"),
        ("format = 2", "Upgrade"),
        ("seed = ", "not valid TOML"),
    ],
)
def test_bad_recipes(scene, text, message):
    Path("mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        hsi_nlrt.run(scene, recipe="mine.toml")


def test_options_override_a_recipe_which_overrides_its_base(scene):
    Path("mine.toml").write_text('base = "best"\ntrials = 2\nsamples = [4]', "utf-16")
    recipe = hsi_nlrt.run(scene, recipe="mine.toml", trials=3).to_dict()["recipe"]
    assert (recipe["classifier"], recipe["samples"], recipe["trials"]) == ("ensemble", [4], 3)
    with pytest.raises(InputError, match="Did you mean 'trials'"):
        hsi_nlrt.run(scene, trails=3)


def test_no_caution_where_position_is_no_better_than_chance(scene):
    labels = np.random.default_rng(0).permuted(scene.labels)
    assert hsi_nlrt.run(scene, labels, samples=10, trials=5).to_dict()["caution"] is None


def test_the_papers_figures_go_with_the_papers_cube_alone():
    pines = hsi_nlrt.load_scene("indian_pines")
    options = {"samples": 10, "trials": 1, "neighbors": 1}
    assert hsi_nlrt.run(pines, **options).table.paper_oa[0] == 74.92
    other = replace(pines, cube=pines.cube[::-1])
    assert hsi_nlrt.run(other, **options).table.paper_oa.isna().all()

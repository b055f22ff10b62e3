import numpy as np
import pytest
import tensorly

import hsi_nlrt
from hsi_nlrt.features.extractors import singular_vectors
from hsi_nlrt.features.filters import domain_transform, total_variation_edges
from hsi_nlrt.features.ranking import ordered, rank_components
from tests.scenes import cli_json, write_scene

RNG = np.random.default_rng(0)


def test_singular_features_are_orthonormal_over_valid_pixels():
    values, valid = RNG.random((10, 12, 5)), RNG.random((10, 12)) > 0.3
    features = (
        singular_vectors([(values, valid)], 3).extract(values, valid).at(np.flatnonzero(valid))
    )
    vectors = np.linalg.svd(values[valid], full_matrices=False)[0][:, :3]
    np.testing.assert_allclose(np.abs(features.T @ vectors), np.eye(3), atol=1e-9)


def test_the_filter_removes_noise_keeps_edges_and_ignores_gaps():
    clean = np.zeros((30, 40, 2))
    clean[:, 20:] = 30
    noisy, valid = clean + RNG.standard_normal(clean.shape), np.ones((30, 40), bool)
    noisy[5:9, 5:9], valid[5:9, 5:9] = 1e6, False
    smooth = domain_transform(noisy, total_variation_edges(noisy, valid, 2), 10, 1)
    assert (smooth - clean)[valid].std() < 0.3
    assert np.abs(smooth - clean)[valid].max() < 2


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("method", ["nlrt", "ntd-hals", "ncpd-hals"])
@pytest.mark.parametrize("mode", range(3))
def test_residuals_are_those_of_the_partial_sums(method, mode):
    data = np.random.default_rng(1).random((9, 10, 11)) ** 2
    fit = hsi_nlrt.approximate(data, 4, method, max_iter=30)
    form = ordered(fit._form, mode, by_singular_values=method == "nlrt")
    ranking = rank_components(form, data, mode)
    assert (np.diff(ranking.weights) <= 0).all()
    for kept in range(1, 5):
        factors = form.matrices()
        factors[mode] = factors[mode] * (np.arange(4) < kept)
        cp = method.startswith("ncpd")
        part = (
            tensorly.cp_to_tensor((None, factors))
            if cp
            else tensorly.tucker_to_tensor((form.core, factors))
        )
        assert ranking.residuals[kept - 1] == pytest.approx(
            np.linalg.norm(data - part) / np.linalg.norm(data)
        )
    assert ranking.residuals[-1] == pytest.approx(fit.relative_error, abs=1e-5)
    if method == "nlrt":
        np.testing.assert_allclose(ranking.weights, fit.singular_values(mode))


def test_the_command_with_and_without_labels(scene, tmp_path):
    files = write_scene(scene)
    found = cli_json("features", *files, "--rank", 6, "--samples", 5, "--trials", 2, "--out", "f")
    assert {row["rank"] for row in found["results"]} == {"6,6,6", "3,3,3", "12,12,12"}
    accuracy = {row["features"]: row["oa"] for row in found["accuracy"]}
    assert accuracy[4] > accuracy[1]
    assert sum(row["importance"] for row in found["bands"]) == pytest.approx(1)
    assert {"bands.csv", "accuracy.csv", "report.html"} <= {
        p.name for p in (tmp_path / "f").iterdir()
    }
    assert cli_json("features", files[0], "--ranks", 4)["accuracy"] == []

import numpy as np
import pytest
from sklearn import metrics

import hsi_nlrt
from hsi_nlrt.learning.validation.metrics import confusion_matrix, measures, summarise
from tests.scenes import make_scene, sparse_labels


@pytest.mark.parametrize("seed", range(3))
def test_measures_equal_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    truth = rng.choice(4, 300, p=[0.6, 0.25, 0.1, 0.05])
    predicted = np.where(rng.random(300) < 0.7, truth, rng.integers(4, size=300))
    confusion = confusion_matrix(truth, predicted, 4)
    np.testing.assert_array_equal(confusion, metrics.confusion_matrix(truth, predicted))
    found = measures(confusion)
    assert found["oa"] == pytest.approx(100 * metrics.accuracy_score(truth, predicted))
    assert found["aa"] == pytest.approx(100 * metrics.balanced_accuracy_score(truth, predicted))
    assert found["kappa"] == pytest.approx(metrics.cohen_kappa_score(truth, predicted))
    expected = metrics.precision_recall_fscore_support(truth, predicted, average=None)[:3]
    np.testing.assert_allclose(
        [found[k] for k in ("user", "producer", "f1")], 100 * np.array(expected)
    )


@pytest.mark.parametrize("trials", [3, 10, 20])
def test_intervals_cover_the_true_mean_95_times_in_100(trials):
    draws = 100 * np.random.default_rng(0).beta(60, 20, (2000, trials))
    intervals = [summarise(values, np.empty(0)) for values in draws]
    assert np.mean([i.low <= 75 <= i.high for i in intervals]) == pytest.approx(0.95, abs=0.015)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_many_trials_do_not_hide_the_luck_of_the_survey():
    scene = make_scene(80, 80, field=1, noise=700)
    options = {"method": "none", "samples": 10, "trials": 40, "neighbors": 1, "classifier": "lda"}
    rows = [
        hsi_nlrt.run(
            scene, sparse_labels(scene.labels, 25, seed), components=4, **options
        ).table.iloc[0]
        for seed in range(12)
    ]
    truth = np.mean([row.oa for row in rows])
    assert sum(row.oa_low <= truth <= row.oa_high for row in rows) >= 11
    assert np.mean([row.oa_high - row.oa_low for row in rows]) < 8 * np.std([r.oa for r in rows])

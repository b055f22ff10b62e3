"""Choose the constants of the best recipe, and score each scene with itself left out.

    python -m benchmarks.tuning FILE... [--draws 8] [--candidates 30]

Each FILE holds a cube and its labels, or is CUBE,LABELS. Indian Pines is always included. Seeds
start at 100, so none is one that the reported figures use.
"""

import argparse
import warnings
from dataclasses import asdict, dataclass
from functools import partial
from multiprocessing import Pool

import numpy as np
from threadpoolctl import threadpool_limits

from hsi_nlrt.features.extractors import Features
from hsi_nlrt.features.filters import WALK_LEGS
from hsi_nlrt.learning.blend import Opinions, gather_opinions, stacked_logits, weigh
from hsi_nlrt.learning.classifiers.samples import Samples, softmax
from hsi_nlrt.learning.constants import TUNED, Constants
from hsi_nlrt.learning.labelled import list_labelled
from hsi_nlrt.learning.nearby import Nearby
from hsi_nlrt.learning.reach import NearbyOpinions, gather_nearby, weigh_nearby
from hsi_nlrt.learning.spatial.smoothing import fit_smoothing, neighbours_of
from hsi_nlrt.pipeline.options import Running
from hsi_nlrt.pipeline.recipe import load_recipe
from hsi_nlrt.pipeline.runtime.job import start_job
from hsi_nlrt.pipeline.stages.project import modelled_features
from hsi_nlrt.pipeline.stages.samples import gather_lessons
from hsi_nlrt.pipeline.stages.scale import prepare
from hsi_nlrt.scene import Scene

from .common import print_table
from .draws import WAYS, labelled_scenes, oa_and_aa, plain_accuracies, points

_TEST_PIXELS = 1500
_NEIGHBOURS = 10
_SPREAD = 0.4  # of each constant's logarithm, among the candidates
_WORST = -2  # a margin below this counts twice
# Random splits of Indian Pines should not fall below these accuracies, by labels per class.
_PINES = {5: 86, 10: 92, 30: 97.3}


@dataclass
class Case:
    """One draw, with every member's opinions of held-out labels and of test pixels."""

    scene: str
    way: str
    samples: Samples
    opinions: Opinions
    nearby: NearbyOpinions
    at_test: tuple[np.ndarray, np.ndarray, np.ndarray]
    values: np.ndarray
    truth: np.ndarray
    plain: np.ndarray

    def accuracy(self, constants: Constants) -> np.ndarray:
        blend, base = weigh(self.samples, self.opinions, constants)
        patchiness = self.opinions.patchiness(constants)
        nearby, logits = weigh_nearby(self.samples, self.nearby, base, patchiness, constants)
        smoothing = fit_smoothing(self.samples, softmax(logits), patchiness, constants)[0]
        members, own, paths = self.at_test
        scores = softmax(nearby.logits(members @ blend.weights, own, paths))
        scores = scores.reshape(len(self.truth), 1 + _NEIGHBOURS, -1)
        smoothed = smoothing.mixed(scores[:, 0], scores[:, 1:].mean(axis=1))
        return oa_and_aa(self.values[smoothed.argmax(axis=1)], self.truth)


def cases_of(
    name: str, cube: np.ndarray, truth: np.ndarray, draws: int, ways: dict = WAYS
) -> list[Case]:
    recipe, found = load_recipe("best", {}), []
    with start_job(Running(no_cache=True)) as job:
        prepared = prepare(job, Scene(cube), recipe)
        reader = modelled_features(job, prepared, recipe, int(truth.max())).reader
        features = reader.read(reader.windows[0])[0]
        for way, seed in ((way, seed) for way in ways for seed in range(100, 100 + draws)):
            rng = np.random.default_rng(seed)
            train, tested = ways[way](truth, rng)
            if len(np.unique(truth[tested])) < 2:
                continue
            test = np.sort(rng.permutation(np.flatnonzero(tested))[:_TEST_PIXELS])
            labelled = list_labelled(Scene(cube, train))
            (lesson,) = gather_lessons(job, prepared, reader, [labelled], recipe, checked=True)
            opinions = gather_opinions(lesson.samples, with_neighbours=True)
            nearby = gather_nearby(lesson.samples, lesson.shape)
            at_test = _opinions_around(features, test, opinions, nearby.draft)
            plain = plain_accuracies(cube, train, test, truth)
            known = labelled.values, truth.flat[test], plain
            found.append(Case(name, way, lesson.samples, opinions, nearby, at_test, *known))
    return found


def _opinions_around(
    features: Features, test: np.ndarray, opinions: Opinions, nearby: Nearby
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each test pixel, and at some of the neighbours that smoothing would mix into it."""
    places = np.column_stack(np.divmod(test, features.valid.shape[1]))
    chances = np.random.default_rng(0).random((len(test) * _NEIGHBOURS, WALK_LEGS))
    drawn = neighbours_of(features.edges, np.repeat(places, _NEIGHBOURS, axis=0), chances)
    places = np.hstack([places[:, None], drawn.reshape(len(test), -1, 2)]).reshape(-1, 2)
    at = np.ravel_multi_index(tuple(places.T), features.valid.shape)
    values = features.at(at)
    own = nearby.members.logits(values, places)
    return stacked_logits(opinions.members, values), own, nearby.paths(features)[at]


def margins(cases: list[Case], constants: Constants) -> dict[str, np.ndarray]:
    """For each way of labelling, mean OA and AA minus those of the best plain classifier."""
    found = {}
    for way in dict.fromkeys(case.way for case in cases):
        own = [case for case in cases if case.way == way]
        plain = np.mean([case.plain for case in own], axis=0).max(axis=0)
        found[way] = np.mean([case.accuracy(constants) for case in own], axis=0) - plain
    return found


def try_all(scene: tuple, draws: int, candidates: list[Constants]) -> list[tuple[dict, float]]:
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        cases, random = cases_of(*scene, draws), []
        if scene[0] == "indian_pines":
            random = cases_of(*scene, draws, {n: partial(points, count=n) for n in _PINES})
        found = [margins(cases, constants) for constants in candidates]
        return [
            (m, merit(m) - shortfall(random, k)) for m, k in zip(found, candidates, strict=True)
        ]


def shortfall(cases: list[Case], constants: Constants) -> float:
    means = {
        size: np.mean([case.accuracy(constants)[0] for case in cases if case.way == size])
        for size in {case.way for case in cases}
    }
    return 10 * sum(max(0.0, _PINES[size] - mean) for size, mean in means.items())


def merit(by_way: dict[str, np.ndarray]) -> float:
    return sum(float((m + np.minimum(m - _WORST, 0)) @ [0.75, 0.25]) for m in by_way.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--draws", type=int, default=8)
    parser.add_argument("--candidates", type=int, default=30)
    options = parser.parse_args()
    rng, candidates = np.random.default_rng(0), [TUNED]
    for _ in range(options.candidates - 1):
        moved = {k: round(v * rng.lognormal(0, _SPREAD), 2) for k, v in asdict(TUNED).items()}
        candidates.append(Constants(**moved))
    scenes = list(labelled_scenes(options.files))
    with Pool() as pool:
        results = pool.starmap(try_all, [(s, options.draws, candidates) for s in scenes], 1)
    merits = np.array([[worth for _, worth in result] for result in results])
    print(f"Best on all the scenes: {candidates[merits.sum(axis=0).argmax()]}")
    print(f"In the product:         {TUNED}")
    rows = []
    for (name, _, _), result, own in zip(scenes, results, merits, strict=True):
        left_out = result[(merits.sum(axis=0) - own).argmax()][0]
        cells = (
            f"{left_out[way][0]:+.1f} ({result[0][0][way][0]:+.1f})" if way in left_out else ""
            for way in WAYS
        )
        rows.append([name, *cells])
    print_table(["OA margin, tuned without the scene (the product's in brackets)", *WAYS], rows)


if __name__ == "__main__":
    main()

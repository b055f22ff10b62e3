"""Labelled scenes, ways of labelling them, and the plain classifiers to beat."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

import hsi_nlrt

# The training labels, and which pixels are the test.
Draw = tuple[np.ndarray, np.ndarray]

# The plain classifiers train on so many pixels at most. An SVM's time grows with their square.
_MOST_TAUGHT = 4000

# The default method was designed on these alone, by their files' names. Keep the others for checks.
DESIGN_SCENES = (
    "abu_airport_1",
    "berlin_enmap_sim",
    "indian_pines",
    "jasper_ridge",
    "lab_chicken",
    "ms_holden_landsat7",
    "ms_naip",
    "ms_slovenia_sentinel2",
    "muufl_crop",
    "salinas_pca3",
)


def half_of(scene: str) -> str:
    return "design" if scene in DESIGN_SCENES else "check"


def labelled_scenes(
    files: list[str], *, every_band: bool = False
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Indian Pines, and each file: one with a cube and its labels, or ``CUBE,LABELS``."""
    for source in ["indian_pines", *files]:
        paths = source.split(",")
        scene = hsi_nlrt.load_scene(*paths)
        cube = np.asarray(scene.cube)
        bands = (cube != scene.nodata).all(axis=(0, 1)) | every_band
        yield Path(paths[0]).stem, np.ascontiguousarray(cube[:, :, bands]), scene.labels.astype(int)


def points(truth: np.ndarray, rng: np.random.Generator, count: int = 10) -> Draw:
    train = np.zeros_like(truth)
    for value in np.unique(truth[truth > 0]):
        own = rng.permutation(np.flatnonzero(truth == value))
        train.flat[own[: min(count, len(own) // 2)]] = value
    return train, truth > train


def polygons(truth: np.ndarray, rng: np.random.Generator, count: int = 3) -> Draw:
    """Squares of 5 x 5 pixels around random ones, cut to their class."""
    train = np.zeros_like(truth)
    for value in np.unique(truth[truth > 0]):
        centres = np.zeros(truth.shape, bool)
        centres.flat[rng.choice(np.flatnonzero(truth == value), count)] = True
        train[ndimage.maximum_filter(centres, 5) & (truth == value)] = value
    return train, truth > train


def fields(truth: np.ndarray, rng: np.random.Generator, count: int = 30) -> Draw:
    """Points in half of each class's fields. Only the other fields are the test."""
    train, test = np.zeros_like(truth), truth > 0
    for value in np.unique(truth[truth > 0]):
        numbers, total = ndimage.label(truth == value, np.ones((3, 3)))
        own = np.flatnonzero(np.isin(numbers, 1 + rng.permutation(total)[: -(-total // 2)]))
        train.flat[rng.permutation(own)[:count]], test.flat[own] = value, False
    return train, test


def survey(truth: np.ndarray, rng: np.random.Generator, count: int = 300) -> Draw:
    """Pixels at random, whatever their class. A class that they miss is not tested."""
    known, train = rng.permutation(np.flatnonzero(truth)), np.zeros_like(truth)
    chosen = known[: min(count, len(known) // 3)]
    train.flat[chosen] = truth.flat[chosen]
    return train, (truth > train) & np.isin(truth, train)


def whole_area(truth: np.ndarray, rng: np.random.Generator) -> Draw:
    """All of one half of the scene. The other half is the test, in the classes that both have."""
    axis, is_first = rng.integers(2), rng.random() < 0.5
    position = np.indices(truth.shape)[axis]
    train = truth * ((position <= np.median(position[truth > 0])) == is_first)
    return train, (truth > train) & np.isin(truth, train)


def one_side(truth: np.ndarray, rng: np.random.Generator, count: int = 20) -> Draw:
    """Points in one half of the scene, and the other half as the test."""
    half, test = whole_area(truth, rng)
    train = points(half, rng, count)[0]
    return train, test & np.isin(truth, train)


WAYS: dict[str, Callable[..., Draw]] = {"points": points, "polygons": polygons, "fields": fields}
DESIGNS: dict[str, Callable[..., Draw]] = {
    "points": points,
    "polygons": polygons,
    "one side": one_side,
    "survey": survey,
    "whole area": whole_area,
}


def oa_and_aa(predicted: np.ndarray, truth: np.ndarray) -> np.ndarray:
    right = predicted == truth
    return 100 * np.array([right.mean(), np.mean([right[truth == v].mean() for v in set(truth)])])


def plain_accuracies(
    cube: np.ndarray, train: np.ndarray, test: np.ndarray, truth: np.ndarray
) -> np.ndarray:
    """OA and AA of an SVM, a forest and logistic regression, at the flat indices `test`."""
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.linear_model import LogisticRegression
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    scale = StandardScaler().fit(cube[truth > 0]).transform
    spectra = cube.reshape(-1, cube.shape[2])
    taught = np.random.default_rng(0).permutation(np.flatnonzero(train))[:_MOST_TAUGHT]
    known, asked = scale(spectra[taught]), scale(spectra[test])
    models = (
        SVC(C=100),
        RandomForestClassifier(random_state=0),
        LogisticRegression(C=10, max_iter=300),
    )
    found = (model.fit(known, train.flat[taught]).predict(asked) for model in models)
    return np.array([oa_and_aa(predicted, truth.flat[test]) for predicted in found])

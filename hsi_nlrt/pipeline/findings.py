"""What each command finds, as typed values. The fields' names are the keys of the JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.plain import Spread, merged, optional
from ..core.grid import Grid
from ..core.scene import Scene
from ..io.sets.members import Failure
from ..learning.survey.pairing import Pair
from ..learning.validation.estimate import ClassEstimate, Estimate
from ..learning.validation.metrics import ClassScores
from ..learning.validation.scenes import NewSceneEstimate
from .raster import Raster

FORMAT = 1


@dataclass(frozen=True)
class BandDrop:
    bands: str
    count: int
    reason: str


@dataclass(frozen=True)
class FileFacts:
    """What `info` adds about any array."""

    dtype: str
    range: list[float] | None


@dataclass(frozen=True)
class CubeFacts(FileFacts):
    wavelengths: list[float] | None
    nodata: float | str | None
    scale: list[float] | None
    crs: str | None
    transform: list[float] | None


@dataclass(frozen=True)
class SceneSummary:
    """Of a set, the `shape` is that of its first scene, or its first with labels."""

    name: str
    shape: tuple[int, ...]
    sha256: str | None = optional()
    credit: str | None = optional()
    bands_used: int | None = optional()
    bands_dropped: list[BandDrop] | None = optional()
    valid_pixels: int | None = optional()
    negative_values: int | None = optional()
    facts: FileFacts | None = merged(default=None)
    _is_set: bool = False

    def of_set(self, count: int) -> "SceneSummary":
        name = f"{count} scene{'s' * (count > 1)}"
        return replace(
            self, name=name, sha256=None, valid_pixels=None, negative_values=None, _is_set=True
        )


@record("image-quality")
@dataclass(frozen=True)
class ImageQuality:
    psnr: float | None
    ssim: float | None
    spectral_angle: float | None


@record("fit-summary")
@dataclass(frozen=True, kw_only=True)
class FitSummary:
    """Without one fit of the whole scene, what only a solver knows is None."""

    method: str
    relative_error: float
    converged: bool | None = None
    n_iter: int | None = None
    negativity: float | None = None
    rank_distance: float | None = None
    seconds: float
    rank: int | list[int]
    layout: str
    history: list[float] = field(default_factory=list)
    singular_values: dict[str, list[float]] | None = optional()
    quality: ImageQuality | None = merged(default=None)


@dataclass(frozen=True)
class LabelClass:
    value: int
    name: str
    color: str | None = optional()
    pixels: int = field(kw_only=True)


@dataclass(frozen=True)
class MapClass(LabelClass):
    percent: float = field(kw_only=True)
    hectares: float | None = field(kw_only=True)
    estimate: ClassEstimate | None = merged(default=None)


@dataclass(frozen=True)
class Score:
    """One method and classifier at one size of training set, over the trials."""

    method: str
    classifier: str
    split: str
    samples: int | None
    fraction: float | None
    training_pixels: float
    test_pixels: float
    trials: int
    oa: Spread
    aa: Spread
    kappa: Spread

    @property
    def size(self) -> tuple[int | None, float | None]:
        return self.samples, self.fraction


@record("accuracy")
@dataclass(frozen=True)
class Accuracy(Score):
    oa_trials: list[float]
    classes: list[ClassScores]
    confusion: list[list[int]]
    _resampled_oa: np.ndarray
    paper_oa: float | None = None


@dataclass(frozen=True)
class FeatureScore(Score):
    features: int | None


@dataclass(frozen=True)
class Difference:
    method: str
    classifier: str
    samples: int | None
    fraction: float | None
    against: str
    difference: Spread


@record("component")
@dataclass(frozen=True)
class Component:
    method: str
    rank: str
    mode: str
    component: int
    weight: float
    residual: float


@dataclass(frozen=True)
class Band:
    """`loadings` has the keys component_1, component_2 and so on."""

    band: int
    wavelength: float | None
    importance: float
    loadings: dict[str, float] = merged()


@dataclass(frozen=True, eq=False)
class Previews:
    """Thinned pictures of an evaluation. `maps` and `images` are by method."""

    false_colour: np.ndarray
    caption: str
    truth: np.ndarray
    split: np.ndarray
    maps: dict[str, np.ndarray]
    images: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Of `run` and `compare`."""

    command: str
    scene: SceneSummary
    recipe: dict[str, Any]
    classes: list[LabelClass]
    approximations: list[FitSummary]
    results: list[Accuracy]
    differences: list[Difference]
    caution: str | None
    _previews: Previews


@dataclass(frozen=True, eq=False)
class FeatureStudy:
    command: str
    scene: SceneSummary
    recipe: dict[str, Any]
    classes: list[LabelClass]
    approximations: list[FitSummary]
    results: list[Component]
    bands: list[Band]
    accuracy: list[FeatureScore]
    _components: np.ndarray


@dataclass(frozen=True, eq=False)
class MapPreviews:
    false_colour: np.ndarray
    caption: str
    labels: np.ndarray | None


@dataclass(frozen=True, eq=False)
class ClassSpectra:
    """Of each class, by its number: the `library`'s spectra, and a sample of the `mapped` pixels'.

    `axis` has the bands' wavelengths; or their numbers, where `unit` says so.
    """

    axis: np.ndarray
    unit: str
    library: dict[int, np.ndarray]
    mapped: dict[int, np.ndarray]


@dataclass(frozen=True)
class FittedValue:
    """A number that cross-validation chose, and the value that it started from."""

    name: str
    value: float
    start: float


@dataclass(frozen=True)
class MappedScene:
    """`light` has each normalisation's weight. `pixels` and `hectares` are by class.

    A `doubtful` scene has much more unfamiliar ground than the labelled ones.
    """

    scene: str
    shape: tuple[int, ...]
    labelled: bool
    unfamiliar_percent: float | None
    doubtful: bool
    light: dict[str, float]
    pixels: list[int]
    hectares: list[float] | None
    held_out_oa: float | None = None


@dataclass(frozen=True, eq=False)
class Mapped:
    """Of `classify` and `predict`.

    The classes and the confidence are in `_rasters` by scene, and in `_whole` for all in one.
    """

    command: str
    scene: SceneSummary
    recipe: dict[str, Any]
    results: list[MapClass]
    unfamiliar_percent: float | None
    scenes: list[MappedScene]
    failed: list[Failure]
    _whole: tuple[Raster, ...] | None
    _rasters: dict[str, tuple[Raster, ...]]
    _of_library: bool
    approximations: list[FitSummary] | None = optional()
    estimate: Estimate | None = optional()
    new_scene_estimate: NewSceneEstimate | None = optional()
    fitted: list[FittedValue] | None = optional()
    _previews: MapPreviews | None = None
    _spectra: ClassSpectra | None = None


@dataclass(frozen=True, kw_only=True)
class Point:
    """A pixel to label. `to_fill` has the empty class, and what tells who picked it."""

    id: int
    scene: str | None = optional()
    row: int
    column: int
    x: float | None = optional()
    y: float | None = optional()
    longitude: float | None = optional()
    latitude: float | None = optional()
    to_fill: dict[str, str] = merged(default_factory=dict)


@dataclass(frozen=True)
class Stratum:
    value: int
    name: str
    pixels: int
    points: int


@dataclass(frozen=True, eq=False)
class Picked:
    """Of `suggest`; and of `sample`, with its `strata`. `_grids` are by the points' `scene`."""

    command: str
    scene: SceneSummary
    results: list[Point]
    _grids: Mapping[Any, Grid]
    strata: list[Stratum] | None = optional()
    next_scene: str | None = optional()


@dataclass(frozen=True)
class AssessedClass:
    """Percentages and hectares. Those that are not `mapped_` are corrected by the reference."""

    value: int
    name: str
    color: str
    mapped_pixels: int
    mapped_percent: float
    mapped_hectares: float | None
    points: int
    percent: float | None
    percent_low: float | None
    percent_high: float | None
    hectares: float | None
    hectares_low: float | None
    hectares_high: float | None
    user: float | None
    user_low: float | None
    user_high: float | None
    producer: float | None
    producer_low: float | None
    producer_high: float | None


@dataclass(frozen=True)
class ReferenceUse:
    used: int
    unfilled: int
    outside: int
    on_nodata: int


@dataclass(frozen=True, eq=False)
class Assessment:
    """`shares` is the error matrix in percent of the ground, by mapped class and then true."""

    command: str
    scene: SceneSummary
    estimate: Estimate
    results: list[AssessedClass]
    shares: list[list[float]]
    points: ReferenceUse
    caution: str | None
    pairs: list[Pair]
    _map: Scene


@dataclass(frozen=True)
class Denoised:
    command: str
    scene: SceneSummary
    results: list[FitSummary]


@dataclass(frozen=True)
class Description:
    command: str
    scene: SceneSummary
    results: list[LabelClass]


@dataclass(frozen=True)
class NamedScene:
    name: str
    title: str
    shape: list[int]
    classes: int
    files: list[str]
    ready: bool


@dataclass(frozen=True)
class NamedScenes:
    command: str
    folder: str
    results: list[NamedScene]


@dataclass(frozen=True)
class CacheState:
    command: str
    folder: str
    entries: int
    bytes: int
    limit_bytes: int
    removed: int


@dataclass(frozen=True)
class StageTime:
    name: str
    cached: bool
    seconds: float


@dataclass(frozen=True)
class Log:
    notes: list[str]
    warnings: list[str]
    stages: list[StageTime]
    versions: dict[str, str]


Findings = (
    Evaluation
    | FeatureStudy
    | Mapped
    | Picked
    | Assessment
    | Denoised
    | Description
    | NamedScenes
    | CacheState
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that a command's JSON holds. `inputs` names the files of a report.

    `_command` repeats the run, and `_words` are its arguments by name, for the next commands.
    """

    format: int = field(default=FORMAT, init=False)
    findings: Findings = merged()
    log: Log | None = merged(default=None)
    inputs: dict[str, str] | None = optional()
    _command: str = ""
    _words: Mapping[str, list[str] | None] = field(default_factory=dict)

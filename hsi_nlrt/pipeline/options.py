"""Every option but the readers', declared once.

The flags, the Python keywords, the recipe's checks and docs/options.md all follow from here.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from annotated_types import Ge, Le

from ..base.files import PathLike
from ..base.options import (
    EVALUATING,
    FITTING,
    LEARNING,
    MAPPING,
    READING,
    TRAINING,
    Count,
    Natural,
    Option,
    Share,
    checked,
    declared_in,
    listed,
    option,
)
from ..io.options import ReadOptions
from . import choices

Counts = int | Sequence[int] | str
OwnFunction = Callable[..., Any]
Group = TypeVar("Group")

_POINTS_HELP = "The file of points: .csv, .geojson or .gpkg."


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The keys of a recipe file. Those with no default here take it from paper.toml."""

    TITLE = "Recipe"

    repair: bool = option(
        help="Complete pixels that lack some bands, and repair detector faults.",
        commands=(*LEARNING, "info"),
    )
    scaling: str = option(
        help="How bands are scaled: range, noise or none.",
        commands=LEARNING,
        metavar="NAME",
        choices=choices.scalings,
    )
    method: Any = option(
        help="The approximation: nlrt, ntd-hals, ncpd-hals, hooi and others, or none. In Python "
        "also a tensorly decomposition, or a function (cube, rank) -> cube.",
        commands=("run", "features", *TRAINING, "approximate"),
        metavar="NAME",
        accepts=OwnFunction | object,
        choices=choices.methods,
        convert=choices.method,
    )
    rank: Any = option(
        help="Such as 16,16,16 or full,full,20; a rule (scaled, spectral, auto); or an error "
        "like 0.05.",
        commands=FITTING,
        metavar="RANK",
        accepts=int | float | str | Sequence[int | str],
        convert=choices.rank,
    )
    features: Any = option(
        help="singular, spatial or spectra. In Python also a function cube -> features.",
        commands=LEARNING,
        metavar="NAME",
        accepts=OwnFunction,
        choices=choices.extractors,
        convert=choices.extractor,
    )
    classifier: Any = option(
        help="ensemble, knn, svm, forest, lda, sam, logistic or kernel; or one of scikit-learn's, "
        "such as sklearn.svm.SVC(C=10).",
        commands=LEARNING,
        metavar="NAME",
        accepts=object,
        choices=choices.classifiers,
        convert=choices.classifier,
    )
    neighbors: tuple[Count, ...] = option(
        help="The k of k-NN and of the controls, such as 1,3,5. Maps use the smallest.",
        commands=LEARNING,
        metavar="LIST",
        accepts=Counts,
        convert=listed,
    )
    smoothing: bool = option(
        help="Use each pixel's neighbours and nearby labels, as far as "
        "held-out labels show that it helps.",
        commands=LEARNING,
        needs=("features", "spatial"),
    )
    adapt: str = option(
        help="Whether each scene is first normalised by its own statistics, to correct for "
        "illumination: scene, none, or auto, which lets the data decide.",
        commands=("run", "compare", "classify", "suggest", "label", "predict"),
        metavar="NAME",
        choices=choices.adaptations,
    )
    split: str = option(
        help="How labels are divided for training and testing: random, fields, blocks, fixed or "
        "scenes.",
        commands=EVALUATING,
        metavar="NAME",
        choices=choices.splits,
    )
    samples: tuple[Count, ...] | Literal["all"] = option(
        help="Training labels per class, such as 10,20.",
        commands=EVALUATING,
        metavar="LIST",
        accepts=Counts,
        convert=choices.samples,
    )
    trials: Count = option(help="How many splits.", commands=EVALUATING, metavar="N")
    seed: Natural = option(help="The random seed.", commands=FITTING, metavar="N")
    fraction: tuple[Share, ...] = option(
        (),
        help="Train on a share of each class instead, such as 0.05,0.1.",
        commands=EVALUATING,
        metavar="LIST",
        accepts=float | Sequence[float] | str,
        convert=listed,
    )
    drop_bands: str = option(
        "auto",
        help="Bands to leave out, from 1, such as 104-108,220. auto drops the water bands and "
        "those marked bad; none keeps them.",
        commands=(*FITTING, "info"),
        metavar="LIST",
        accepts=Counts,
        convert=choices.bands,
    )
    tol: Share | None = option(
        None, help="The solver's stopping tolerance.", commands=FITTING, metavar="X"
    )
    max_iter: Count | None = option(
        None, help="The solver's most iterations.", commands=FITTING, metavar="N"
    )
    components: Count | None = option(
        None,
        help="How many singular vectors to use; by default all.",
        commands=LEARNING,
        metavar="N",
        needs=("features", "singular"),
    )
    block_size: Count | None = option(
        None,
        help="The side of a block; by default a ninth of the labelled area's.",
        commands=EVALUATING,
        metavar="PIXELS",
        needs=("split", "blocks"),
    )
    buffer: Natural | None = option(
        None,
        help="The least gap between training and test pixels; by default a quarter of a block.",
        commands=EVALUATING,
        metavar="PIXELS",
        needs=("split", "blocks"),
    )

    @property
    def sizes(self) -> tuple[int | float | None, ...]:
        """Each size of training set. None is all the training labels."""
        return (None,) if self.samples == "all" else (*self.samples, *self.fraction)


@dataclass(frozen=True, kw_only=True)
class Study:
    TITLE = "Evaluation"

    recipe: Path = option(
        "paper",
        help="paper, best, or a TOML file.",
        commands=EVALUATING,
        metavar="NAME|FILE",
        accepts=PathLike,
    )
    methods: tuple[Any, ...] | None = option(
        None,
        help="The methods to compare; by default the paper's eleven.",
        commands=("compare",),
        metavar="LIST",
        accepts=str | Sequence[object],
        convert=choices.method_list,
    )
    ranks: tuple[Count, ...] | None = option(
        None,
        help="More ranks to show the residuals of; by default half and twice the recipe's.",
        commands=("features",),
        metavar="LIST",
        accepts=Counts,
        convert=listed,
    )
    test_labels: Any = option(
        None,
        help="The test labels of a fixed split. The other labels are then for training.",
        commands=EVALUATING,
        metavar="FILE",
        accepts=PathLike | object,
    )
    out: Path | None = option(
        None,
        help="The report's folder. By default the command makes one in reports/, and Python "
        "writes nothing.",
        commands=EVALUATING,
        metavar="FOLDER",
        accepts=PathLike,
    )


@dataclass(frozen=True, kw_only=True)
class Maps:
    TITLE = "The map"

    recipe: Path = option(
        "best",
        help="best, paper, or a TOML file.",
        commands=TRAINING,
        metavar="NAME|FILE",
        accepts=PathLike,
    )
    out: Path | None = option(
        None,
        help="The map's file: .tif, .hdr, .npy or .png. Georeferenced scenes make one mosaic. Or a "
        "folder, for a map of each scene and summary.csv.",
        commands=(*MAPPING, "label"),
        metavar="FILE",
        accepts=PathLike,
    )
    confidence: Path | None = option(
        None,
        help="A raster of the probability that each pixel's class is right; or a folder of them.",
        commands=MAPPING,
        metavar="FILE",
        accepts=PathLike,
    )
    probabilities: Path | None = option(
        None,
        help="A raster with a band for each class: its probability. Or a folder of them.",
        commands=MAPPING,
        metavar="FILE",
        accepts=PathLike,
    )
    objects: Any = option(
        None,
        help="Give one class to each polygon, or to each number of a raster: parcels, crowns or "
        "seeds. Or a folder, with a file for each scene.",
        commands=MAPPING,
        metavar="FILE",
        accepts=PathLike | object,
    )
    object_table: Path | None = option(
        None,
        help="The objects with their own fields and their classes: .gpkg, .geojson, .shp or .csv.",
        commands=MAPPING,
        metavar="FILE",
        accepts=PathLike,
    )
    areas: Path | None = option(
        None, help="A CSV of each class's area.", commands=MAPPING, metavar="FILE", accepts=PathLike
    )
    min_confidence: Annotated[float, Ge(0), Le(1)] | None = option(
        None,
        help="Give pixels of lower confidence, such as 0.5, a class of their own: Unclassified.",
        commands=MAPPING,
        metavar="P",
    )
    report: Path | None = option(
        None,
        help="A folder for a page on the map: picture, areas, accuracy and doubtful labels.",
        commands=("classify",),
        metavar="FOLDER",
        accepts=PathLike,
    )
    save_model: Path | None = option(
        None,
        help="Save the model, to map other scenes with predict.",
        commands=("classify", "label"),
        metavar="FILE",
        accepts=PathLike,
    )


@dataclass(frozen=True, kw_only=True)
class Suggesting:
    TITLE = "Suggestions"

    count: Count = option(
        8, help="How many pixels to suggest.", commands=("suggest", "label"), metavar="N"
    )
    candidates: Any = option(
        None,
        help="The only pixels to suggest, such as those you can reach: polygons, or a raster "
        "that is not 0 there.",
        commands=("suggest", "label"),
        metavar="FILE",
        accepts=PathLike | object,
    )
    out: Path | None = option(
        None, help=_POINTS_HELP, commands=("suggest",), metavar="FILE", accepts=PathLike
    )


@dataclass(frozen=True, kw_only=True)
class Sampling:
    TITLE = "The sample"

    count: Count = option(300, help="How many points to draw.", commands=("sample",), metavar="N")
    allocation: str = option(
        "auto",
        help="How the points are shared among the classes: proportional to their size; equal; or "
        "auto, which is proportional, but gives a rare class up to 50.",
        commands=("sample",),
        metavar="NAME",
        choices=lambda: ("auto", "proportional", "equal"),
    )
    seed: Natural = option(0, help="The random seed.", commands=("sample",), metavar="N")
    out: Path | None = option(
        None, help=_POINTS_HELP, commands=("sample",), metavar="FILE", accepts=PathLike
    )


@dataclass(frozen=True, kw_only=True)
class Assessing:
    TITLE = "The assessment"

    strata: Any = option(
        None,
        help="The raster that the sample was drawn on, where that is not the map.",
        commands=("assess",),
        metavar="FILE",
        accepts=PathLike | object,
    )
    out: Path | None = option(
        None,
        help="A folder for the page, the CSV files and the JSON.",
        commands=("assess",),
        metavar="FOLDER",
        accepts=PathLike,
    )


@dataclass(frozen=True, kw_only=True)
class Serving:
    TITLE = "The labelling page"

    port: Annotated[int, Ge(0), Le(65535)] = option(
        0, help="The port on 127.0.0.1. 0 takes a free one.", commands=("label",), metavar="N"
    )
    no_browser: bool = option(
        False, help="Print the address, and open nothing.", commands=("label",)
    )


@dataclass(frozen=True, kw_only=True)
class Denoising:
    TITLE = "The approximation"

    fill_gaps: bool = option(
        False,
        help="Complete pixels that lack some bands, and repair detector faults, before the fit.",
        commands=("approximate",),
    )
    out: Path = option(
        help=".hdr, .tif, .mat or .npy; or .npz for the factors alone.",
        commands=("approximate",),
        metavar="FILE",
    )


@dataclass(frozen=True, kw_only=True)
class Running:
    TITLE = "Running"

    no_cache: bool = option(False, help="Neither read nor write the cache.", commands=READING)
    memory: str = option(
        "2GB",
        help="The memory budget, such as 512MB.",
        commands=READING,
        metavar="SIZE",
        accepts=str | int,
        convert=str,
    )
    scheduler: Any = option(
        None,
        help="The address of a dask.distributed scheduler to run on.",
        commands=READING,
        metavar="ADDRESS",
        accepts=str,
    )


GROUPS = (
    Study,
    Maps,
    Suggesting,
    Sampling,
    Assessing,
    Serving,
    Denoising,
    ReadOptions,
    Recipe,
    Running,
)
NAMES = frozenset(name for group in GROUPS for name in declared_in(group)) | {"labels"}


def options_of(command: str) -> dict[str, Option]:
    return {
        name: each
        for group in GROUPS
        for name, each in declared_in(group).items()
        if command in each.commands
    }


def group_from(group: type[Group], given: Mapping[str, Any]) -> Group:
    return group(**checked(group, given))

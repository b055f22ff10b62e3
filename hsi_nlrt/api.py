"""The public functions. Each opens its inputs, runs the pipeline and writes its outputs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from .base.errors import OptionError
from .base.files import PathLike
from .base.text import check_keys
from .io.loading import ReadOptions, open_array, open_scene, read_labels, resolve
from .pipeline import denoising, describing
from .pipeline.evaluating import with_test_labels
from .pipeline.experiment import evaluate
from .pipeline.feature_study import study_features
from .pipeline.job import Job, start_job
from .pipeline.mapping import Outputs, classify_scene, predict_scene
from .pipeline.published import PAPER_METHODS
from .pipeline.recipe import KEYS, Recipe, listed, load_recipe, parse_counts, parse_method
from .pipeline.result import Result
from .report.folder import check_report, write_areas, write_report
from .scene import Scene
from .tensor.approximation import Approximation
from .tensor.methods import solve, warn_if_unconverged
from .tensor.ranks import Rank, parse_rank

_READ_KEYS = tuple(field.name for field in fields(ReadOptions))
_JOB_KEYS = ("no_cache", "memory", "scheduler")
_SPLIT_KEYS = ("split", "samples", "fraction", "trials", "block_size", "buffer")


def approximate(
    array: Any,
    rank: Rank,
    method: str = "nlrt",
    *,
    tol: float | None = None,
    max_iter: int | None = None,
    seed: int | None = 0,
    cache: bool = False,
) -> Approximation:
    """Approximate a nonnegative array at a low rank. The array is never changed.

    Parameters
    ----------
    array : array-like
        Of any real type, with two or more axes. Dask, Zarr and HDF5 arrays, and a `Scene`'s
        cube, are read by blocks of rows when the method is ``nlrt``, ``hooi`` or ``hosvd``.
    rank : int, float, str or sequence
        One entry for all modes, or one for each: a count, ``"full"``, or a rule (``"auto"``,
        ``"decreasing"``, ``"increasing"``). A float below 1 is an error tolerance. A CP rank
        is one integer.
    method : str
        ``nlrt``, ``nlrt-ap``, ``ntd-{mu,hals,apg,bcd}``, ``ncpd-{mu,hals,apg,bcd,cdtf,sacd}``,
        or the unconstrained ``hosvd`` and ``hooi``.
    tol : float, optional
        For ``nlrt``, the negativity allowed (1e-6); otherwise the relative change (1e-5).
    max_iter : int, optional
        500 by default; 1000 for ``nlrt-ap`` and 2000 for ``ntd-bcd``. Reaching it gives a
        ``ConvergenceWarning``.
    seed : int
        For the methods that start at random.
    cache : bool
        Keep the result of an in-memory array in the cache, and take it from there next time.

    Raises
    ------
    InputError
        For NaN, infinite or negative entries, or a rank that does not fit the shape.

    References
    ----------
    Jiang, Ng, Pan and Song, "Nonnegative Low Rank Tensor Approximation with Applications to
    Multi-dimensional Images", arXiv 2007.14137.

    Examples
    --------
    >>> fit = approximate(np.random.default_rng(0).random((30, 20, 10)), (5, 4, "full"))
    >>> fit.core.shape, bool(fit.to_array().min() >= 0)
    ((5, 4, 10), True)
    """
    settings: dict[str, Any] = {"tol": tol, "max_iter": max_iter, "seed": seed}
    if cache and type(array) is np.ndarray and array.dtype.kind in "biuf":
        with start_job(no_cache=False, memory=None, scheduler=None) as job:
            return denoising.cached_fit(job, array, parse_rank(rank), method, settings)
    fit = solve(array, rank, method, **settings)
    warn_if_unconverged(fit)
    return fit


def run(
    scene: Any,
    labels: Any = None,
    *,
    recipe: PathLike = "paper",
    test_labels: Any = None,
    out: PathLike | None = None,
    **options: Any,
) -> Result:
    """Evaluate a recipe on repeated splits of a scene's labels, beside two controls.

    Parameters
    ----------
    scene, labels
        As for `load_scene`.
    recipe : str or path
        ``"paper"``, ``"best"`` or a TOML file.
    test_labels : path or array, optional
        The test map of a fixed split; `labels` is then the training map.
    out : path, optional
        A folder for results.json, the tables and report.html. By default nothing is written.
    **options
        Any flag of ``hsi-nlrt run``, with underscores: ``samples=[10, 20]``, ``no_cache=True``.
        `method` may be a function ``(cube, rank) -> cube``, `features` a function
        ``cube -> features``, and `classifier` any scikit-learn classifier.

    Examples
    --------
    >>> run("indian_pines", samples=10, neighbors=1, trials=2).table.method.tolist()
    ['nlrt', 'raw', 'coordinates']
    """
    with _experiment(scene, labels, test_labels, recipe, out, options) as e:
        return _reported(e, evaluate(e.job, e.scene, e.test, e.recipe, None), out)


def compare(
    scene: Any,
    labels: Any = None,
    *,
    methods: str | Sequence[Any] | None = None,
    recipe: PathLike = "paper",
    test_labels: Any = None,
    out: PathLike | None = None,
    **options: Any,
) -> Result:
    """As `run`, for several `methods` (by default the paper's eleven) on the same splits.

    It also measures each approximation's error, PSNR, SSIM, spectral angle and time, and each
    method's paired difference in accuracy from the first.
    """
    names = PAPER_METHODS if methods is None else listed(methods)
    chosen = list(dict.fromkeys(parse_method(name, "method") for name in names))
    if not chosen or options.get("method") is not None:
        raise OptionError("Name the methods to compare with --methods, like nlrt,ntd-hals.")
    with _experiment(scene, labels, test_labels, recipe, out, options | {"method": chosen[0]}) as e:
        return _reported(e, evaluate(e.job, e.scene, e.test, e.recipe, chosen), out)


def rank_features(
    scene: Any,
    labels: Any = None,
    *,
    ranks: str | Sequence[int] | None = None,
    recipe: PathLike = "paper",
    test_labels: Any = None,
    out: PathLike | None = None,
    **options: Any,
) -> Result:
    """Rank an approximation's components along each mode, and measure what each one adds.

    `ranks` are further ranks whose residuals are shown, by default half and twice the recipe's.
    The other arguments are those of `run`. Labels are optional.
    """
    counts = None if ranks is None else list(parse_counts(ranks, "ranks"))
    with _experiment(scene, labels, test_labels, recipe, out, options) as e:
        return _reported(e, study_features(e.job, e.scene, e.test, e.recipe, counts), out)


def classify(
    scene: Any,
    labels: Any = None,
    *,
    out: PathLike,
    recipe: PathLike = "best",
    confidence: PathLike | None = None,
    areas: PathLike | None = None,
    save_model: PathLike | None = None,
    **options: Any,
) -> Result:
    """Train on all the labels and map every valid pixel.

    Parameters
    ----------
    scene, labels, recipe, **options
        As for `run`, without the options of the split.
    out : path
        The map: ``.tif``, ``.hdr``, ``.npy`` or ``.png``.
    confidence, areas, save_model : path, optional
        A raster of the winning class's score; a CSV of each class's area; a model for `predict`.

    Returns
    -------
    Result
        Its table has a row per class; ``to_dict()["estimate"]`` is the cross-validated accuracy.
    """
    outputs = _outputs(out, confidence, areas, save_model)
    with _started(options, [key for key in KEYS if key not in _SPLIT_KEYS]) as (
        job,
        read,
        settings,
    ):
        chosen = load_recipe(recipe, settings)
        opened = open_scene(scene, labels, read)
        outputs.check((*opened._files, Path(recipe)))
        return _with_areas(classify_scene(job, opened, chosen, outputs), outputs)


def predict(
    model: PathLike,
    scene: Any,
    *,
    out: PathLike,
    confidence: PathLike | None = None,
    areas: PathLike | None = None,
    **options: Any,
) -> Result:
    """Map a scene from the same sensor with a model saved by `classify`.

    Raises
    ------
    InputError
        If the scene lacks one of the model's wavelengths, or is in other units.
    """
    outputs = _outputs(out, confidence, areas, None)
    with _started(options, ()) as (job, read, _):
        opened = open_scene(scene, None, read, labelled=False)
        outputs.check((*opened._files, Path(model)))
        return _with_areas(predict_scene(job, Path(model), opened, outputs), outputs)


def approximate_file(source: str, out: Path, **options: Any) -> Result:
    """The `approximate` command. Not public: in Python, `approximate` takes the array."""
    with _started(options, KEYS) as (job, read, settings):
        recipe = load_recipe("paper", settings)
        if (array := open_array(source, read)) is not None:
            return denoising.denoise_array(job, array, resolve(source), recipe, out)
        return denoising.denoise_scene(
            job, open_scene(source, None, read, labelled=False), recipe, out
        )


def describe_file(source: str, labels: Any, **options: Any) -> Result:
    """The `info` command. Not public."""
    with _started(options, KEYS) as (job, read, settings):
        if (array := open_array(source, read)) is not None:
            return describing.describe_array(job, array, resolve(source))
        return describing.describe_scene(
            job, open_scene(source, labels, read), load_recipe("paper", settings)
        )


@contextmanager
def _started(
    options: dict[str, Any], recipe_keys: Sequence[str]
) -> Iterator[tuple[Job, ReadOptions, dict[str, Any]]]:
    """Sort keyword options into the job's, the readers' and the recipe's."""
    check_keys(options, (*recipe_keys, *_READ_KEYS, *_JOB_KEYS), "option")
    read = ReadOptions(**{key: options.get(key) for key in _READ_KEYS})
    running: dict[str, Any] = {key: options.get(key) for key in _JOB_KEYS}
    with start_job(**running) as job:
        yield job, read, {key: options[key] for key in recipe_keys if key in options}


@dataclass(frozen=True, eq=False)
class _Experiment:
    job: Job
    scene: Scene
    test: np.ndarray | None
    recipe: Recipe
    inputs: dict[str, Any]


@contextmanager
def _experiment(
    source: Any,
    labels: Any,
    test_labels: Any,
    recipe: PathLike,
    out: PathLike | None,
    options: dict[str, Any],
) -> Iterator[_Experiment]:
    if test_labels is not None and options.get("split") is None:
        options = options | {"split": "fixed"}
    with _started(options, KEYS) as (job, read, settings):
        chosen = load_recipe(recipe, settings)
        if (chosen.split == "fixed") != (test_labels is not None):
            raise OptionError(
                "--split fixed and --test-labels go together: --labels is then the training map."
            )
        scene, test = open_scene(source, labels, read), None
        if test_labels is not None:
            scene, test = with_test_labels(scene, read_labels(test_labels, scene, read))
        if out is not None:
            check_report(Path(out), (*scene._files, Path(recipe)))
        files = {"scene": source, "labels": labels, "test_labels": test_labels}
        inputs = {
            key: _shown(value) for key, value in (files | asdict(read)).items() if value is not None
        }
        yield _Experiment(job, scene, test, chosen, inputs)


def _shown(value: Any) -> str:
    """Reports get passed on, so they name files without the folders that hold them."""
    if isinstance(value, Path) or (isinstance(value, str) and Path(value[:250]).is_file()):
        return Path(value).name
    return str(value) if isinstance(value, str | int | float) else f"<{type(value).__name__}>"


def _reported(experiment: _Experiment, result: Result, out: PathLike | None) -> Result:
    result._data["inputs"] = experiment.inputs
    if out is not None:
        write_report(Path(out), result, experiment.job.stage)
    return result


def _outputs(out: PathLike, *optional: PathLike | None) -> Outputs:
    return Outputs(Path(out), *(None if path is None else Path(path) for path in optional))


def _with_areas(result: Result, outputs: Outputs) -> Result:
    if outputs.areas:
        write_areas(outputs.areas, result)
    return result

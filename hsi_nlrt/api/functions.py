"""The public functions. Each opens its inputs, runs a workflow and writes its outputs."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import OptionError
from ..base.events import note
from ..base.files import PathLike
from ..base.options import checked, declared_in
from ..base.parallel.threads import one_blas_thread
from ..core.scene import Scene
from ..io.labels.sources import read_labels
from ..io.loading import in_memory, open_array, open_scene, resolve
from ..io.options import ReadOptions
from ..io.sets.label_files import label_paths
from ..io.sets.members import SceneSet, only_scene
from ..io.sets.opening import open_scenes
from ..io.zones.opening import open_zones
from ..learning.models.files import load_model
from ..pipeline.evaluate.split import with_test_labels
from ..pipeline.findings import Findings, Outcome
from ..pipeline.options import Denoising, Maps, Recipe, Running, Study, group_from
from ..pipeline.prepare.approximation import cached_fit
from ..pipeline.published import PAPER_METHODS
from ..pipeline.recipe import load_map_recipe, load_recipe
from ..pipeline.runtime.job import start_job
from ..pipeline.workflows.approximate import denoise_array, denoise_scene
from ..pipeline.workflows.classify import classify_scenes
from ..pipeline.workflows.features import study_features
from ..pipeline.workflows.info import describe_array, describe_scene
from ..pipeline.workflows.predict import predict_scenes
from ..pipeline.workflows.run import evaluate
from ..pipeline.workflows.run_scenes import evaluate_scenes
from ..pipeline.write.map_files import check_map_files
from ..report.folder import check_report, report_files, write_map_report, write_report
from ..result import Result
from ..tensor.approximation import Approximation
from ..tensor.methods import solve, warn_if_unconverged
from ..tensor.ranks import Rank, parse_rank
from .inputs import given_files, named_inputs
from .keywords import with_keywords
from .repeating import given_words, repeating_command

_SMALL_BYTES = 64e6


@with_keywords("load_scene")
def load_scene(scene: Any, labels: Any = None, **options: Any) -> Scene:
    """Open a named scene, a file or another library's object, with its labels.

    A cube of over 64 MB stays on disk until it is sliced. An object that is lazy stays lazy.

    Parameters
    ----------
    scene : str, path, array, Scene, xarray object, spectral image or rasterio dataset
        A path is a manifest, a raster, or a MAT, HDF5, NetCDF or NumPy file. Video gives its
        luma, with frames for bands. An array is rows x columns x bands.
    labels : path, array, xarray raster, GeoDataFrame or DataFrame, optional
        A raster of class numbers, where 0 is unlabelled; or points and polygons with a class.
        A list of these is merged.
    {options}

    Raises
    ------
    InputError
        If a file is missing, damaged or ambiguous, or the labels are on another grid.

    Examples
    --------
    >>> load_scene("indian_pines").cube.shape
    (145, 145, 200)
    """
    opened = open_scene(scene, labels, group_from(ReadOptions, options))
    return in_memory(opened, _SMALL_BYTES) if isinstance(scene, str | os.PathLike) else opened


def approximate(
    array: Any,
    rank: Rank,
    method: Any = "nlrt",
    *,
    observed: Any = None,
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
    method : str or a tensorly decomposition
        ``nlrt``, ``nlrt-ap``, ``ntd-{mu,hals,apg,bcd}``, ``ncpd-{mu,hals,apg,bcd,cdtf,sacd}``,
        or the unconstrained ``hosvd`` and ``hooi``. A decomposition is one of tensorly's
        functions, such as ``tucker``, or objects, such as ``CP(rank=5)``, which keeps its own rank.
    observed : array of bool, optional
        True at the known entries. Only those are fitted and count in the error; the others may
        hold anything, and are completed. A masked array needs no `observed`. For ``nlrt`` and
        ``hooi``, with a rank in numbers.
    tol : float, optional
        For ``nlrt``, the negativity allowed (1e-6); otherwise the relative change (1e-5).
    max_iter : int, optional
        500 by default; 1000 for ``nlrt-ap`` and 2000 for ``ntd-bcd``. Reaching it gives a
        ``ConvergenceWarning``.
    seed : int
        For the methods that start at random.
    cache : bool
        Keep the result of a whole in-memory array in the cache, and take it from there next time.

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
    >>> fit.core.shape, fit.negativity < 1e-6
    ((5, 4, 10), True)
    """
    settings: dict[str, Any] = {"tol": tol, "max_iter": max_iter, "seed": seed}
    if (
        cache
        and observed is None
        and type(array) is np.ndarray
        and isinstance(method, str)
        and array.dtype.kind in "biuf"
    ):
        with start_job(Running()) as job:
            return cached_fit(job, array, parse_rank(rank), method, settings)
    fit = solve(array, rank, method, observed=observed, **settings)
    warn_if_unconverged(fit)
    return fit


@with_keywords("run")
def run(scene: Any, labels: Any = None, **options: Any) -> Result:
    """Evaluate a recipe on repeated splits of a scene's labels, beside the controls.

    Parameters
    ----------
    scene, labels
        As for `classify`. Of several scenes, whole ones are held out.
    {options}

    Examples
    --------
    >>> run("indian_pines", samples=10, neighbors=1, trials=2).table.method.tolist()
    ['nlrt', 'raw', 'coordinates', 'logistic']
    """
    return _study("run", scene, labels, options, *_evaluations(None))


@with_keywords("compare")
def compare(scene: Any, labels: Any = None, **options: Any) -> Result:
    """As `run`, for several methods on the same splits.

    It also measures each approximation's error, PSNR, SSIM, spectral angle and time, and each
    method's paired difference in accuracy from the first.

    Parameters
    ----------
    scene, labels
        As for `load_scene`.
    {options}
    """
    methods = group_from(Study, options).methods or PAPER_METHODS
    return _study(
        "compare", scene, labels, options | {"method": methods[0]}, *_evaluations(methods)
    )


@with_keywords("features")
def rank_features(scene: Any, labels: Any = None, **options: Any) -> Result:
    """Rank an approximation's components along each mode, and measure what each one adds.

    Parameters
    ----------
    scene, labels
        As for `load_scene`. Without labels there is no accuracy.
    {options}
    """
    ranks = sorted(set(group_from(Study, options).ranks or ()))
    return _study("features", scene, labels, options, partial(study_features, ranks=ranks))


@with_keywords("classify")
def classify(scene: Any, labels: Any = None, **options: Any) -> Result:
    """Train one model on all the labels, and map every valid pixel of one scene or many.

    Parameters
    ----------
    scene
        As for `load_scene`. Or several scenes: a folder, a list, or a mapping from their names.
    labels
        As for `load_scene`. Or a folder, or a mapping from the scenes' names. A label finds its
        scene by its georeference, by a ``scene`` column, or by the name of its file.
    {options}

    Returns
    -------
    Result
        With the `map`, its `confidence`, the `estimate` of its accuracy, and a `table` of classes.
        Those of several scenes are in `maps` and `confidences`, by name.

    Examples
    --------
    >>> classify("indian_pines").map.shape
    (145, 145)
    """
    files, read = group_from(Maps, options), group_from(ReadOptions, options)
    with start_job(group_from(Running, options)) as job, one_blas_thread():
        recipe = load_map_recipe(files.recipe, options)
        scenes = open_scenes(scene, labels, read, others=label_paths(files.objects))
        files = _checked(files, scenes, given_files(files.recipe, labels, read=read))
        inputs = named_inputs(read, scene=scene, labels=labels)
        outcome = Outcome(mapped := classify_scenes(job, scenes, recipe, files), job.log(), inputs)
        if files.report is not None:
            out = files.out or files.report / ("map.tif" if mapped._whole else "maps")
            repeat = repeating_command("classify", scene, labels, options | {"out": out})
            words = given_words("classify", scene, labels, options)
            write_map_report(files.report, replace(outcome, _command=repeat, _words=words))
        return Result(outcome)


@with_keywords("predict", ignored=declared_in(ReadOptions))
def predict(model: PathLike, scene: Any, **options: Any) -> Result:
    """Map one scene or many with a model saved by `classify`.

    For another sensor, the model is fitted again on the wavelengths that both share.
    A scene of a set that fails stops no other. It is named in a warning, and in ``failed``.

    Parameters
    ----------
    model : path
    scene
        As for `classify`.
    {options}

    Raises
    ------
    InputError
        If no scene can be mapped: it may share too few wavelengths, or be in other units.
    """
    files, read = group_from(Maps, options), group_from(ReadOptions, options)
    adapt = checked(Recipe, options).get("adapt")
    with start_job(group_from(Running, options)) as job, one_blas_thread():
        saved = load_model(Path(model))
        scenes = open_scenes(
            scene,
            None,
            read,
            labelled=False,
            references=saved.has_references,
            others=label_paths(files.objects),
        )
        files = _checked(files, scenes, given_files(model, read=read))
        return Result(Outcome(predict_scenes(job, saved, scenes, adapt, files), job.log()))


def approximate_file(file: Any, **options: Any) -> Result:
    """The `approximate` command. Not public: in Python, `approximate` takes the array."""
    read, denoising = group_from(ReadOptions, options), group_from(Denoising, options)
    with start_job(group_from(Running, options)) as job:
        recipe = load_recipe("paper", options | {"repair": denoising.fill_gaps})
        out = denoising.out
        if (array := open_array(file, read)) is not None:
            found = denoise_array(job, array, resolve(file), recipe, out)
        else:
            scene = open_scene(file, None, read, labelled=False)
            found = denoise_scene(job, scene, recipe, out, given_files(read=read))
        return Result(Outcome(found, job.log()))


def describe_file(scene: Any, labels: Any, **options: Any) -> Result:
    """The `info` command. Not public."""
    read = group_from(ReadOptions, options)
    with start_job(group_from(Running, options)) as job:
        if (array := open_array(scene, read)) is not None:
            found = describe_array(job, array, resolve(scene))
        else:
            recipe = load_recipe("paper", options | {"repair": options.get("repair") is not False})
            found = describe_scene(job, open_scene(scene, labels, read), recipe)
        return Result(Outcome(found, job.log()))


def _evaluations(methods: Any) -> list[Callable[..., Findings]]:
    return [partial(workflow, methods=methods) for workflow in (evaluate, evaluate_scenes)]


def _study(
    command: str,
    source: Any,
    labels: Any,
    options: dict[str, Any],
    of_scene: Callable[..., Findings],
    of_set: Callable[..., Findings] | None = None,
) -> Result:
    study, read = group_from(Study, options), group_from(ReadOptions, options)
    repeat = repeating_command(command, source, labels, options) if study.out else ""
    words = given_words(command, source, labels, options) if study.out else {}
    if study.test_labels is not None and options.get("split") is None:
        options = options | {"split": "fixed"}
    with start_job(group_from(Running, options)) as job:
        recipe = load_recipe(study.recipe, options)
        if (recipe.split == "fixed") != (study.test_labels is not None):
            raise OptionError(
                "`split='fixed'` and `test_labels` go together: `labels` is then the training map."
            )
        scenes = open_scenes(source, labels, read)
        if scenes.libraries:
            raise OptionError(
                f"{scenes.libraries[0].name} is a spectral library, and an evaluation needs labels "
                "on the scene. Make a map with classify, and judge it with sample and assess."
            )
        files, several = scenes.files, len(scenes.members) > 1
        if several and options.get("split") is None:
            recipe = load_recipe(study.recipe, options | {"split": "scenes"})
        if several or recipe.split == "scenes":
            if of_set is None or recipe.split != "scenes":
                raise OptionError("Several scenes go with `split='scenes'`, in run or compare.")
            work = partial(of_set, job, scenes, recipe)
        else:
            scene, test = only_scene(scenes), None
            if options.get("adapt") is not None:
                note("`adapt` is not used, since training and test pixels are of one scene.")
            if study.test_labels is not None:
                scene, test = with_test_labels(
                    scene, read_labels(study.test_labels, scene._grid, read)
                )
            work, files = partial(of_scene, job, scene, test, recipe), files + scene._files
        if study.out is not None:
            given = given_files(study.recipe, labels, study.test_labels, read=read)
            check_report(study.out, (*files, *given), command)
        inputs = named_inputs(read, scene=source, labels=labels, test_labels=study.test_labels)
        outcome = Outcome(work(), job.log(), inputs, repeat, words)
        if study.out is not None:
            write_report(study.out, outcome, job)
        return Result(outcome)


def _checked(files: Maps, scenes: SceneSet, inputs: list[Path]) -> Maps:
    """With its `objects` opened."""
    zones = None if files.objects is None else open_zones(files.objects, scenes)
    inputs = [
        *inputs,
        *given_files(files.objects, read=ReadOptions()),
        *(zones.paths if zones else ()),
    ]
    report = files.report and report_files(files.report, "classify", of_set=len(scenes.grids) > 1)
    check_map_files(files, scenes, inputs, report or ())
    return replace(files, objects=zones)

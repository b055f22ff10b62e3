"""The public functions. Each opens its inputs, runs a workflow and writes its outputs."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import OptionError
from ..base.files import PathLike
from ..base.options import declared_in
from ..base.threads import one_blas_thread
from ..io.labels.sources import read_labels
from ..io.loading import in_memory, open_array, open_scene, resolve
from ..io.options import ReadOptions
from ..pipeline.findings import Findings, Mapped, Outcome
from ..pipeline.options import Denoising, Maps, Running, Study, group_from
from ..pipeline.published import PAPER_METHODS
from ..pipeline.recipe import load_recipe
from ..pipeline.runtime.job import Job, start_job
from ..pipeline.stages.approximate import cached_fit
from ..pipeline.stages.map import check_map_files
from ..pipeline.stages.split import with_test_labels
from ..pipeline.workflows.approximate import denoise_array, denoise_scene
from ..pipeline.workflows.classify import classify_scene
from ..pipeline.workflows.features import study_features
from ..pipeline.workflows.info import describe_array, describe_scene
from ..pipeline.workflows.predict import predict_scene
from ..pipeline.workflows.run import evaluate
from ..report.folder import check_report, write_areas, write_map_report, write_report
from ..result import Result
from ..scene import Scene
from ..tensor.approximation import Approximation
from ..tensor.methods import solve, warn_if_unconverged
from ..tensor.ranks import Rank, parse_rank
from .inputs import named_inputs
from .keywords import with_keywords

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
        As for `load_scene`.
    {options}

    Examples
    --------
    >>> run("indian_pines", samples=10, neighbors=1, trials=2).table.method.tolist()
    ['nlrt', 'raw', 'coordinates', 'logistic']
    """
    return _study(scene, labels, options, partial(evaluate, methods=None))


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
    workflow = partial(evaluate, methods=methods)
    return _study(scene, labels, options | {"method": methods[0]}, workflow)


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
    return _study(scene, labels, options, partial(study_features, ranks=ranks))


@with_keywords("classify")
def classify(scene: Any, labels: Any = None, **options: Any) -> Result:
    """Train on all the labels and map every valid pixel.

    Parameters
    ----------
    scene, labels
        As for `load_scene`.
    {options}

    Returns
    -------
    Result
        With the `map`, its `confidence`, the `estimate` of its accuracy, and a `table` of classes.

    Examples
    --------
    >>> classify("indian_pines").map.shape
    (145, 145)
    """
    files, read = group_from(Maps, options), group_from(ReadOptions, options)
    with start_job(group_from(Running, options)) as job, one_blas_thread():
        recipe = load_recipe(files.recipe, options)
        opened = open_scene(scene, labels, read)
        check_map_files(files, (*opened._files, Path(files.recipe)))
        if files.report is not None:
            check_report(files.report, (*opened._files, Path(files.recipe)))
        inputs = named_inputs(read, scene=scene, labels=labels)
        return _mapped(job, classify_scene(job, opened, recipe, files), files, inputs)


@with_keywords("predict", ignored=declared_in(ReadOptions))
def predict(model: PathLike, scene: Any, **options: Any) -> Result:
    """Map a scene from the same sensor with a model saved by `classify`.

    Parameters
    ----------
    model : path
    scene
        As for `load_scene`.
    {options}

    Raises
    ------
    InputError
        If the scene lacks one of the model's wavelengths, or is in other units.
    """
    files = group_from(Maps, options)
    with start_job(group_from(Running, options)) as job, one_blas_thread():
        opened = open_scene(scene, None, group_from(ReadOptions, options), labelled=False)
        check_map_files(files, (*opened._files, Path(model)))
        return _mapped(job, predict_scene(job, Path(model), opened, files), files)


def approximate_file(file: Any, **options: Any) -> Result:
    """The `approximate` command. Not public: in Python, `approximate` takes the array."""
    read, denoising = group_from(ReadOptions, options), group_from(Denoising, options)
    with start_job(group_from(Running, options)) as job:
        recipe = load_recipe("paper", options | {"repair": denoising.fill_gaps})
        out = denoising.out
        if (array := open_array(file, read)) is not None:
            found = denoise_array(job, array, resolve(file), recipe, out)
        else:
            found = denoise_scene(job, open_scene(file, None, read, labelled=False), recipe, out)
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


def _study(
    source: Any, labels: Any, options: dict[str, Any], workflow: Callable[..., Findings]
) -> Result:
    study, read = group_from(Study, options), group_from(ReadOptions, options)
    if study.test_labels is not None and options.get("split") is None:
        options = options | {"split": "fixed"}
    with start_job(group_from(Running, options)) as job:
        recipe = load_recipe(study.recipe, options)
        if (recipe.split == "fixed") != (study.test_labels is not None):
            raise OptionError(
                "`split='fixed'` and `test_labels` go together: `labels` is then the training map."
            )
        scene, test = open_scene(source, labels, read), None
        if study.test_labels is not None:
            scene, test = with_test_labels(scene, read_labels(study.test_labels, scene, read))
        if study.out is not None:
            check_report(study.out, (*scene._files, Path(study.recipe)))
        inputs = named_inputs(read, scene=source, labels=labels, test_labels=study.test_labels)
        outcome = Outcome(workflow(job, scene, test, recipe), job.log(), inputs)
        if study.out is not None:
            write_report(study.out, outcome, job)
        return Result(outcome)


def _mapped(job: Job, mapped: Mapped, files: Maps, inputs: dict[str, str] | None = None) -> Result:
    if files.areas:
        write_areas(files.areas, mapped)
    outcome = Outcome(mapped, job.log(), inputs)
    if files.report is not None:
        write_map_report(files.report, outcome)
    return Result(outcome)

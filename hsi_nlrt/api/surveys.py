"""The public functions that choose pixels to label, and that judge a finished map."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import DataError, OptionError
from ..base.parallel.threads import one_blas_thread
from ..io.labels.sources import read_mask
from ..io.maps.map_set import MapSet
from ..io.maps.opening import open_maps
from ..io.maps.routing import only_within
from ..io.options import ReadOptions
from ..io.sets.label_files import is_mapping
from ..io.sets.members import Member
from ..io.sets.mosaic_grid import cannot_be_joined
from ..io.sets.opening import open_scenes
from ..pipeline.findings import Outcome, Picked
from ..pipeline.options import Assessing, Maps, Running, Sampling, Suggesting, group_from
from ..pipeline.raster import Raster
from ..pipeline.recipe import load_map_recipe
from ..pipeline.runtime.job import Job, start_job
from ..pipeline.survey.reference import read_sample
from ..pipeline.workflows.assess import assess_map
from ..pipeline.workflows.sample import sample_map
from ..pipeline.workflows.suggest import suggest_pixels
from ..report.folder import check_report, write_assessment
from ..report.points import check_points_file, write_points
from ..result import Result
from .inputs import given_files, named_inputs
from .keywords import with_keywords
from .repeating import given_words


@with_keywords("suggest")
def suggest(scene: Any, labels: Any = None, **options: Any) -> Result:
    """Name the pixels most worth labelling next. With no labels, a varied start.

    These are hard cases, and no random sample. Their file says so, and `classify` then trains on
    them without counting them in its estimate.

    Parameters
    ----------
    scene, labels
        As for `classify`. Labels that come with a file or a name are not used unless given.
    {options}

    Returns
    -------
    Result
        Its `table` has ``row``, ``column``, any coordinates, and an empty ``class``. Filled in, it
        serves as labels. Across several scenes it also has ``scene``, and ``next_scene`` in
        `to_dict` names the one that needs labels most.

    Examples
    --------
    >>> len(suggest("indian_pines", count=5).table)
    5
    """
    asked, read = group_from(Suggesting, options), group_from(ReadOptions, options)
    recipe_file = group_from(Maps, options | {"out": None}).recipe
    with start_job(group_from(Running, options)) as job, one_blas_thread():
        recipe = load_map_recipe(recipe_file, options)
        scenes = open_scenes(scene, labels, read, labelled=False)
        allowed = None
        if asked.candidates is not None:
            allowed = partial(_candidates, asked.candidates, len(scenes.members) > 1)
            if len(scenes.grids) > 1 and (lacking := cannot_be_joined(scenes.grids)):
                raise OptionError(
                    f"`candidates` need scenes with a georeference, and {lacking[0]} has none."
                )
        if asked.out is not None:
            given = given_files(recipe_file, labels, asked.candidates, read=read)
            check_points_file(asked.out, scenes.grids, (*scenes.files, *given))
        return _picked(job, suggest_pixels(job, scenes, recipe, asked.count, allowed), asked.out)


@with_keywords("sample")
def sample(map: Any, **options: Any) -> Result:
    """Draw random points in each class of a map, for `assess`.

    A rare class gets more than its share, so that it can be judged too. The points come in random
    order, and do not tell the map's class.

    Parameters
    ----------
    map : path, array, Result, xarray raster or rasterio dataset
        Whole class numbers in one band, from any tool. Or the maps of a set: a folder, a list, or
        a mapping by name.
    {options}

    Returns
    -------
    Result
        Its `table` has ``row``, ``column``, any coordinates, and an empty ``class``. Across several
        maps it also has ``scene``.

    Examples
    --------
    >>> len(sample(np.arange(900).reshape(30, 30) // 300 + 1, count=90).table)
    90
    """
    asked, read = group_from(Sampling, options), group_from(ReadOptions, options)
    with start_job(Running()) as job:
        opened = _open(map, read)
        if asked.out is not None:
            check_points_file(asked.out, opened.grids, (*opened.files, *given_files(read=read)))
        return _picked(job, sample_map(opened, asked, is_part=read.within is not None), asked.out)


@with_keywords("assess")
def assess(map: Any, labels: Any, **options: Any) -> Result:
    """Estimate a map's accuracy and its classes' true areas, each with a 95 % interval.

    Parameters
    ----------
    map
        As for `sample`.
    labels : path, DataFrame, GeoDataFrame, array or xarray raster; or a list of them
        The points of `sample` with their classes filled in, or another random sample of the map.
        A class is the map's number or name for it.
    {options}

    Returns
    -------
    Result
        With the overall `estimate`, and a `table` of each class's area and accuracy.

    References
    ----------
    Olofsson, Foody, Herold, Stehman, Woodcock and Wulder (2014), "Good practices for estimating
    area and assessing accuracy of land change", Remote Sensing of Environment 148.
    With `strata`: Stehman (2014), "Estimating area and map accuracy for stratified random sampling
    when the strata are different from the map classes", International Journal of Remote Sensing 35.

    Examples
    --------
    >>> import hsi_nlrt
    >>> truth = np.arange(900).reshape(30, 30) // 300 + 1
    >>> points = hsi_nlrt.sample(truth, count=90).table
    >>> points["class"] = truth[points["row"], points["column"]]
    >>> round(assess(truth, points).estimate.oa)
    100
    """
    asked, read = group_from(Assessing, options), group_from(ReadOptions, options)
    with start_job(Running()) as job:
        opened, strata, out = _open(map, read), None, asked.out
        if asked.strata is not None:
            strata = _open(asked.strata, ReadOptions(within=read.within))
        found = read_sample(opened, strata, labels, read)
        if out is not None:
            files = (*opened.files, *found.strata.maps.files, *found.reference.files)
            check_report(out, (*files, *given_files(labels, read=read)))
        inputs = named_inputs(read, map=map, labels=labels, strata=asked.strata)
        outcome = Outcome(assess_map(found), job.log(), inputs)
        if out is not None:
            words = given_words("assess", map, labels, options)
            write_assessment(out, replace(outcome, _words=words))
        return Result(outcome)


def _candidates(source: Any, among_many: bool, member: Member) -> np.ndarray:
    try:
        return read_mask(source, member.grid)[0]
    except DataError:
        if not among_many:
            raise
        return np.zeros(member.grid.shape, bool)  # they lie in other scenes


def _open(source: Any, read: ReadOptions) -> MapSet:
    opened = open_maps(_as_maps(source), read.variable, read.nodata)
    return opened if read.within is None else only_within(opened, read.within)


def _as_maps(source: Any) -> Any:
    """With what this package returned as scenes."""
    if isinstance(source, Result):
        source = source.map if len(source.maps) == 1 or hasattr(source, "map") else source.maps
    if is_mapping(source):
        return {name: _as_maps(each) for name, each in source.items()}
    if isinstance(source, list | tuple) and any(isinstance(e, Result | Raster) for e in source):
        return [_as_maps(each) for each in source]
    return source._as_scene() if isinstance(source, Raster) else source


def _picked(job: Job, picked: Picked, out: Path | None) -> Result:
    if out is not None:
        write_points(out, picked)
    return Result(Outcome(picked, job.log()))

"""`approximate`: a cube, video or array, approximated in its own units."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.band_lists import format_bands
from ...base.errors import DataError, OptionError
from ...base.events import note
from ...base.files import staged
from ...core.scene import Scene
from ...io.containers import factors, matlab, numpy_files
from ...io.cubes.writing import RASTER_OUTPUTS, output_files, write_raster
from ...io.labels.protection import check_plan
from ...io.masked import converted
from ...preprocess.bands import ASKED, announce_drops, listed_drops
from ...preprocess.scaling import ScaledCube, own_units
from ...tensor.methods import METHODS, WORKING_COPIES, find_method, solve, warn_if_unconverged
from ..choices import SCENE_RANKS
from ..findings import Denoised, FitSummary, SceneSummary
from ..options import Recipe
from ..prepare.approximation import approximate_scene, cached_fit, with_solver_figures
from ..prepare.loading import choose_bands, load, repair
from ..prepare.source import measure_scene
from ..runtime.job import Job
from ..runtime.plan import check_up_front
from ..write.denoised import denoised_pieces, with_bands

_ARRAY_OUTPUTS = (".npy", ".mat", ".npz")


def denoise_scene(
    job: Job, scene: Scene, recipe: Recipe, out: Path, inputs: list[Path]
) -> Denoised:
    """Bad and empty bands, and invalid pixels, skip the fit and pass through as they are."""
    check_plan(output_files(out, (*RASTER_OUTPUTS, ".mat", ".npz")), [*scene._files, *inputs])
    nonnegative = find_method(recipe.method).nonnegative
    check_up_front(job, recipe, scene.cube.shape)
    uneven = scene.scale is not None and (np.ptp(scene.scale) > 0 or scene.scale[0] < 0)
    if uneven or (scene.offset is not None and scene.offset.any()):
        note(f"{scene.name} is packed, so it is fitted and written in its physical units.")
        scale = np.ones(1) if scene.scale is None else scene.scale
        scene = converted(scene, scale, np.zeros(1) if scene.offset is None else scene.offset)
    chosen = {} if recipe.drop_bands == "auto" else listed_drops(scene._bands, recipe.drop_bands)
    flagged = {"marked bad in the file": scene.bad_bands} if recipe.drop_bands == "auto" else {}
    # In a bare array, zeros are data.
    bare = scene.nodata is None and scene.wavelengths is None and scene.transform is None
    loaded, fingerprint = load(job, replace(scene, nodata=np.nan) if bare else scene)
    key = fingerprint.key
    bands = choose_bands(job, loaded, key, chosen | flagged, keep_constant=True)
    factored = out.suffix.lower() == ".npz"
    announce_drops(bands.dropped, "Left out" if factored or chosen else "Copied unchanged")
    if recipe.repair:
        loaded, key = repair(job, loaded, key, bands)
    elif bands.has_gaps:
        note("Pixels that lack some bands are copied unchanged. `fill_gaps=True` completes them.")
    prepared = measure_scene(job, loaded, fingerprint, key, bands, "none")
    statistics = prepared.statistics
    if statistics.negatives and nonnegative:
        note(f"{statistics.negatives} values are negative, and are fitted as 0.")
    if statistics.strays.any():
        strays = format_bands(bands.kept[statistics.strays] + 1)
        note(f"Bands {strays} have a few values far outside their range, which stay in the fit.")
    # Float32 holds 16-bit data exactly.
    dtype = np.result_type(scene.cube.dtype, np.float32)
    scaling = own_units(bands.kept, statistics.middle, clip_negative=nonnegative)
    prepared = replace(prepared, scaled=ScaledCube(loaded.cube, loaded.nodata, scaling, dtype))
    approximated, _ = approximate_scene(job, prepared, recipe)

    removed = np.array(bands.dropped.get(ASKED, ()), int) - 1
    written = bands.kept if factored else np.setdiff1d(np.arange(scene.cube.shape[2]), removed)
    like = with_bands(scene, written, dtype)
    with job.timed("write"):
        if not factored:
            source = approximated.coefficients(prepared)
            write_raster(
                out,
                like,
                denoised_pieces(job, prepared, source, approximated.basis, written, nonnegative),
            )
        elif approximated.fit is None:
            raise OptionError(
                f"At this rank {scene.name} is approximated by {approximated.layout}, so it has no "
                "single set of factors. Write a cube, or give spatial ranks in numbers."
            )
        else:
            valid = prepared.valid.read(prepared.grid.window) if prepared.has_gaps else None
            factors.write(out, approximated.fit, like, valid)
    return Denoised("approximate", prepared.summary(), [approximated.summary])


def denoise_array(job: Job, array: Any, source: Path, recipe: Recipe, out: Path) -> Denoised:
    """Matrices, and arrays of four or more axes."""
    check_plan(output_files(out, _ARRAY_OUTPUTS), [source])
    if recipe.rank in SCENE_RANKS or recipe.drop_bands != "auto":
        raise OptionError(
            f"{source} is not a cube: give `rank` in numbers or 'auto', and no bands."
        )
    find_method(recipe.method)
    job.require(WORKING_COPIES * 8.0 * array.size, f"{source.name}, not being a cube,", "cut it")
    array = np.asarray(array)
    if METHODS[recipe.method].nonnegative and (negatives := np.count_nonzero(array < 0)):
        note(f"{negatives} values are negative, and are fitted as 0.")
        array = np.where(np.isfinite(array), array.clip(0), array)
    settings: dict[str, Any] = {"tol": recipe.tol, "max_iter": recipe.max_iter, "seed": recipe.seed}
    if (known := np.isfinite(array)).all():
        fit = cached_fit(job, array, recipe.rank, recipe.method, settings)
    elif recipe.repair:
        fit = solve(array, recipe.rank, recipe.method, observed=known, **settings)
        warn_if_unconverged(fit)
    else:
        raise DataError(f"{source} has NaN or infinite entries. `fill_gaps=True` completes them.")
    with job.timed("write"):
        if out.suffix.lower() == ".npz":
            fit.save(out)
        else:
            with staged(out) as scratch:
                if out.suffix.lower() == ".npy":
                    numpy_files.save(scratch, fit.to_array())
                else:
                    matlab.write_arrays(scratch, {"array": fit.to_array()})
    summary = FitSummary(
        method=fit.method,
        relative_error=fit.relative_error,
        rank=np.asarray(fit.rank).tolist(),
        layout="whole",
        seconds=fit.seconds,
    )
    described = SceneSummary(source.name, array.shape)
    return Denoised("approximate", described, [with_solver_figures(summary, fit)])

"""`approximate`: a cube, video or array, approximated in its own units."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import OptionError
from ..base.events import note
from ..base.files import check_outputs, staged
from ..base.text import format_bands
from ..features.coefficients import Coefficients
from ..features.extractors import times
from ..io import factors, matlab
from ..io.formats import RASTER_OUTPUTS, output_files, write_raster
from ..preprocess.bands import announce_drops, listed_drops
from ..preprocess.scaling import ScaledCube, own_units
from ..scene import Scene, Window, band_numbers, read_windows, relative, whole_window
from ..tensor.approximation import Approximation
from ..tensor.methods import METHODS, WORKING_COPIES, find_method, solve, warn_if_unconverged
from .approximating import approximate_scene, summarise_fit
from .job import Job
from .planning import check_up_front, work_windows
from .preparing import Prepared, band_statistics, choose_bands, load
from .recipe import SCENE_RANKS, Recipe
from .result import Result, finish

_ARRAY_OUTPUTS = (".npy", ".mat", ".npz")


def denoise_scene(job: Job, scene: Scene, recipe: Recipe, out: Path) -> Result:
    """Bad and empty bands, and invalid pixels, skip the fit and pass through as they are."""
    check_outputs(output_files(out, (*RASTER_OUTPUTS, ".mat", ".npz")), scene._files)
    nonnegative = find_method(recipe.method).nonnegative
    check_up_front(job, recipe, scene.cube.shape)
    chosen = {} if recipe.drop_bands == "auto" else listed_drops(scene, recipe.drop_bands)
    flagged = {"marked bad in the file": scene.bad_bands} if recipe.drop_bands == "auto" else {}
    # In a bare array, zeros are data.
    bare = scene.nodata is None and scene.wavelengths is None and scene.transform is None
    loaded = load(job, replace(scene, nodata=np.nan) if bare else scene)
    bands = choose_bands(job, loaded, chosen | flagged, keep_constant=True)
    factored = out.suffix.lower() == ".npz"
    announce_drops(bands, "Left out" if factored or chosen else "Copied unchanged")
    statistics, key = band_statistics(job, loaded, bands.kept)
    if statistics.negatives and nonnegative:
        note(f"{statistics.negatives} values are negative, and are fitted as 0.")
    if statistics.strays.any():
        strays = format_bands(bands.kept[statistics.strays] + 1)
        note(f"Bands {strays} have a few values far outside their range, which stay in the fit.")
    # Float32 holds 16-bit data exactly.
    dtype = np.result_type(scene.cube.dtype, np.float32)
    scaling = own_units(bands.kept, statistics, clip_negative=nonnegative)
    scaled = ScaledCube(loaded.scene.cube, loaded.scene.nodata, scaling, dtype)
    prepared = Prepared(loaded, bands, statistics, scaled, key)
    approximated, _ = approximate_scene(job, prepared, recipe)

    removed = np.array(bands.dropped.get("--drop-bands", ()), int) - 1
    written = bands.kept if factored else np.setdiff1d(np.arange(scene.cube.shape[2]), removed)
    like = _with_bands(scene, written, dtype)
    with job.timed("write"):
        if not factored:
            source = approximated.coefficients(prepared)
            write_raster(
                out, like, _pieces(job, prepared, source, approximated.basis, written, nonnegative)
            )
        elif approximated.fit is None:
            raise OptionError(
                f"At this rank {scene.name} is approximated by {approximated.layout}, so it has no "
                "single set of factors. Write a cube, or give spatial ranks in numbers."
            )
        else:
            valid = statistics.valid.read(whole_window(scaled)) if prepared.has_gaps else None
            factors.write(out, approximated.fit, like, valid)
    return finish(
        job, "approximate", {"scene": prepared.describe(), "results": [approximated.summary]}
    )


def _with_bands(scene: Scene, bands: np.ndarray, dtype: np.dtype) -> Scene:
    per_band: dict[str, Any] = {
        name: getattr(scene, name) for name in ("wavelengths", "fwhm", "scale", "offset")
    }
    per_band = {name: None if known is None else known[bands] for name, known in per_band.items()}
    return Scene(
        np.broadcast_to(dtype.type(0), (*scene.cube.shape[:2], len(bands))),
        **per_band,
        bad_bands=band_numbers(np.isin(bands + 1, scene.bad_bands)),
        nodata=scene.nodata,
        crs=scene.crs,
        transform=scene.transform,
        name=scene.name,
    )


def _pieces(
    job: Job,
    prepared: Prepared,
    source: Coefficients,
    basis: np.ndarray,
    written: np.ndarray,
    nonnegative: bool,
) -> Iterator[tuple[Window, np.ndarray]]:
    pixel_bytes = 4 * len(written) * prepared.scaled.dtype.itemsize
    windows = work_windows(job, prepared.shape, 0, pixel_bytes)
    task = partial(_denoise_window, prepared.scaled, source, basis, written, nonnegative)
    return zip(windows, job.workers.map(task, windows, "Writing"), strict=True)


def _denoise_window(
    scaled: ScaledCube,
    source: Coefficients,
    basis: np.ndarray,
    written: np.ndarray,
    nonnegative: bool,
    window: Window,
) -> np.ndarray:
    coefficients, valid = source.read(window)
    fitted = np.isin(written, scaled.scaling.bands)
    placed = np.zeros((basis.shape[1], len(written)))
    placed[:, fitted] = basis.T
    values = times(coefficients, placed)
    if nonnegative:
        np.maximum(values, 0, out=values)
    if not (valid.all() and fitted.all()):
        for part in read_windows(scaled.cube, window):
            at = relative(part, window)
            untouched = ~(valid[at][:, :, None] & fitted)
            np.copyto(values[at], np.asarray(scaled.cube[part])[:, :, written], where=untouched)
    return values


def denoise_array(job: Job, array: Any, source: Path, recipe: Recipe, out: Path) -> Result:
    """Matrices, and arrays of four or more axes."""
    check_outputs(output_files(out, _ARRAY_OUTPUTS), [source])
    if recipe.rank in SCENE_RANKS or recipe.drop_bands != "auto":
        raise OptionError(
            f"{source} is not a cube: give --rank in numbers or 'auto', and no bands."
        )
    find_method(recipe.method)
    job.require(WORKING_COPIES * 8.0 * array.size, f"{source.name}, not being a cube,", "cut it")
    array = np.asarray(array)
    if METHODS[recipe.method].nonnegative and (negatives := np.count_nonzero(array < 0)):
        note(f"{negatives} values are negative, and are fitted as 0.")
        array = np.where(np.isfinite(array), array.clip(0), array)
    settings = {"tol": recipe.tol, "max_iter": recipe.max_iter, "seed": recipe.seed}
    fit = cached_fit(job, array, recipe.rank, recipe.method, settings)
    with job.timed("write"):
        if out.suffix.lower() == ".npz":
            fit.save(out)
        else:
            with staged(out) as scratch, scratch.open("wb") as file:
                if out.suffix.lower() == ".npy":
                    np.save(file, fit.to_array())
                else:
                    matlab.write_arrays(scratch, {"array": fit.to_array()})
    described = {"name": source.name, "shape": list(array.shape)}
    return finish(job, "approximate", {"scene": described, "results": [summarise_fit(fit)]})


def cached_fit(
    job: Job, array: np.ndarray, rank: Any, method: str, settings: dict[str, Any]
) -> Approximation:
    def fit() -> tuple[Approximation, np.ndarray | None]:
        found = solve(array, rank, method, **settings)
        warn_if_unconverged(found)
        return found, found._dense

    found, dense = job.stage("approximate", [array, rank, method, settings], fit)[0]
    return replace(found, _dense=dense)

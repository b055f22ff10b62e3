"""The mosaic stage: the maps of located scenes on one grid. Where they overlap, the surer wins."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...base.events import note, track
from ...base.lazy import reshape
from ...base.windows import Window, grow, overlap, whole_window, window_shape
from ...io.areas import pixel_areas
from ...io.georeference import crs_name, gdal_session, shifted
from ...io.north_up import north_up
from ...io.sets.footprints import is_on_earth
from ...io.sets.mosaic_grid import mosaic_grid, occupied_windows, reach
from ...scene import Scene
from ..raster import Plane, Planes, ScratchFile
from .legend import Areas, Legend


def join_maps(
    maps: list[tuple[Scene, Planes]], legend: Legend, name: str
) -> tuple[Scene, Planes, Areas]:
    """The mosaic's grid and planes, and its classes' areas."""
    layers = [
        (_layer(s, planes.classes, 0), _layer(s, planes.confidence, np.nan)) for s, planes in maps
    ]
    scenes = [classes for classes, _ in layers]
    grid, count = mosaic_grid(scenes, name), len(legend.names)
    metres, scratch, windows = pixel_areas(grid), ScratchFile(), occupied_windows(scenes, grid)
    areas, pieces, overlapping = Areas.none(count, located=metres is not None), [], 0
    for window, indices in track(windows, "Joining maps", len(windows)):
        shape = window_shape(window)
        classes, confidence = np.zeros(shape, legend.index_type), np.full(shape, np.nan, "f4")
        covered = np.zeros(shape, int)
        for index in indices:
            found, sureness = (_warped(layer, grid, window) for layer in layers[index])
            wins = (found > 0) & ~(confidence >= sureness)
            classes[wins], confidence[wins] = found[wins], sureness[wins]
            covered += found > 0
        overlapping += int((covered > 1).sum())
        if classes.any():
            areas += Areas.of(classes, count, metres.read(window) if metres else None)
            held = Plane.of(classes, scratch), Plane.of(confidence.astype(np.float16), scratch)
            pieces.append((window, Planes(*held)))
    if overlapping:
        note(f"Scenes overlap in {overlapping} pixels. There the mosaic has the surer class.")
    if moved := sum(not _is_aligned(scene, grid) for scene in scenes):
        note(
            f"The mosaic is in {crs_name(grid.crs)}. {moved} of its {len(scenes)} maps are on "
            "other grids, and are resampled by nearest neighbour."
        )
    return grid, Planes.pasted(grid.cube.shape[:2], legend.index_type, pieces), areas


def _layer(scene: Scene, plane: Any, nodata: float) -> Scene:
    about = {"crs": scene.crs, "transform": scene.transform, "_placement": scene._placement}
    return north_up(
        Scene(reshape(plane, (*plane.shape, 1)), nodata=nodata, name=scene.name, **about)
    )


def _is_aligned(scene: Scene, grid: Scene) -> bool:
    own, common = (np.take(each.transform or (), [0, 1, 3, 4]) for each in (scene, grid))
    covered = window_shape(reach(scene, whole_window(scene.cube), grid))
    return (
        scene.crs == grid.crs
        and np.allclose(own, common, atol=0)
        and covered == scene.cube.shape[:2]
    )


def _warped(layer: Scene, grid: Scene, window: Window) -> np.ndarray:
    """A window of the mosaic, as this layer alone fills it."""
    from rasterio import Affine
    from rasterio.warp import reproject

    assert layer.transform is not None and grid.transform is not None
    dtype = np.float32 if layer.cube.dtype.kind == "f" else layer.cube.dtype
    found = np.full(window_shape(window), layer.nodata, dtype)
    if (part := overlap(reach(grid, window, layer), whole_window(layer.cube))) is None:
        return found
    part = grow(part, 2, layer.cube.shape)
    if not is_on_earth(grid):  # GDAL wants a system, and any one will do for both
        layer, grid = (replace(each, crs="EPSG:3857") for each in (layer, grid))
    assert layer.transform is not None and grid.transform is not None
    with gdal_session():
        reproject(
            np.asarray(layer.cube[part], dtype)[:, :, 0],
            found,
            src_transform=Affine(*shifted(layer.transform, part[0].start, part[1].start)),
            src_crs=layer.crs,
            src_nodata=layer.nodata,
            dst_transform=Affine(*shifted(grid.transform, window[0].start, window[1].start)),
            dst_crs=grid.crs,
            dst_nodata=layer.nodata,
        )
    return found

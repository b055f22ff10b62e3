"""The mosaic stage: the maps of located scenes on one grid. Where they overlap, the surer wins."""

from typing import Any

import numpy as np

from ...base.events import note, track
from ...base.lazy import reshape
from ...base.windows import whole_window, window_shape
from ...io.areas import pixel_areas
from ...io.georeference import crs_name
from ...io.north_up import north_up
from ...io.sets.mosaic_grid import mosaic_grid, occupied_windows, reach
from ...io.warping import warped
from ...scene import Scene
from ..raster import Plane, Planes, ScratchFile
from .legend import Areas, Legend


def join_maps(
    maps: list[tuple[Scene, Planes]], legend: Legend, name: str
) -> tuple[Scene, Planes, Areas]:
    """The mosaic's grid and planes, and its classes' areas."""
    layers = [
        [_layer(scene, plane, np.nan if index else 0) for index, plane in enumerate(planes.present)]
        for scene, planes in maps
    ]
    scenes, like = [each[0] for each in layers], maps[0][1]
    grid, count = mosaic_grid(scenes, name), len(legend.names)
    metres, scratch, windows = pixel_areas(grid), ScratchFile(), occupied_windows(scenes, grid)
    areas, pieces, overlapping = Areas.none(count, located=metres is not None), [], 0
    for window, indices in track(windows, "Joining maps", len(windows)):
        shape = window_shape(window)
        images = [
            np.full((*shape, *plane.shape[2:]), np.nan if index else 0, plane.dtype)
            for index, plane in enumerate(like.present)
        ]
        (classes, confidence, *_), covered = images, np.zeros(shape, int)
        for index in indices:
            own = [warped(layer, grid, window) for layer in layers[index]]
            found, sureness = own[0][:, :, 0], own[1][:, :, 0]
            wins = (found > 0) & ~(confidence >= sureness)
            for image, values in zip(images, own, strict=True):
                image[wins] = values.reshape(image.shape)[wins]
            covered += found > 0
        overlapping += int((covered > 1).sum())
        if classes.any():
            areas += Areas.of(classes, count, metres.read(window) if metres else None)
            pieces.append((window, Planes(*(Plane.of(image, scratch) for image in images))))
    if overlapping:
        note(
            f"Scenes overlap in {overlapping} pixels. There the mosaic has the class with the "
            "higher confidence."
        )
    if moved := sum(not _is_aligned(scene, grid) for scene in scenes):
        note(
            f"The mosaic is in {crs_name(grid.crs)}. {moved} of its {len(scenes)} maps are on "
            "other grids, and are resampled by nearest neighbour."
        )
    return grid, Planes.pasted(grid.cube.shape[:2], like, pieces), areas


def _layer(scene: Scene, plane: Any, nodata: float) -> Scene:
    about = {"crs": scene.crs, "transform": scene.transform, "_placement": scene._placement}
    return north_up(
        Scene(reshape(plane, (*plane.shape, 1)[:3]), nodata=nodata, name=scene.name, **about)
    )


def _is_aligned(scene: Scene, grid: Scene) -> bool:
    own, common = (np.take(each.transform or (), [0, 1, 3, 4]) for each in (scene, grid))
    covered = window_shape(reach(scene, whole_window(scene.cube), grid))
    return (
        scene.crs == grid.crs
        and np.allclose(own, common, atol=0)
        and covered == scene.cube.shape[:2]
    )

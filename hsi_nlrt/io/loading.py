"""From a name, a path or an array to a Scene with its labels."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays.lazy import LazyArray, transpose
from ..base.band_lists import parse_bands
from ..base.errors import DataError, FileError, OptionError, unknown
from ..base.events import note
from ..base.files import bundled
from ..core.grid import describe_shape
from ..core.scene import Scene
from .containers import variables
from .containers.container import Container
from .corrections import as_reflectance, with_masks
from .cubes import video
from .cubes.formats import open_file
from .fill import without_fill
from .labels.from_raster import labels_from_raster
from .labels.label_map import LabelMap
from .labels.sources import read_labels
from .named.download import fetch
from .named.manifests import Manifest, known_manifests, read_manifest
from .objects.kinds import library_of, open_object
from .options import ReadOptions
from .products.band_files import read_listed
from .products.delivery import is_archive
from .products.kinds import open_delivered, read_product
from .references import AUTO, NONE, white_rule, with_references_of
from .vrt_bands import with_bands_of_sources

_MOST_SIGNED_BYTES = 40e6


def in_memory(scene: Scene, limit: float) -> Scene:
    """The scene with its cube read, if that takes at most `limit` bytes."""
    if isinstance(scene.cube, LazyArray) and scene.cube.nbytes <= limit:
        return replace(scene, cube=np.asarray(scene.cube))
    return scene


def open_scene(source: Any, labels: Any, options: ReadOptions, *, labelled: bool = True) -> Scene:
    """As `load_scene`, reading no pixel that it need not. `labelled` False seeks no labels."""
    seek = labelled and labels is None
    if isinstance(source, Scene):
        scene = source
    elif lists_files(source):
        scene = read_listed([resolve(file) for file in source])
    elif not isinstance(source, str | PathLike):
        scene = _open_object(source, options, seek)
    elif (path := resolve(source)).suffix.lower() == ".toml":
        scene = _open_named(read_manifest(path), options, seek)
    else:
        scene = _open_cube(path, options, seek)
    if options.nodata is not None:
        scene = replace(scene, nodata=float(options.nodata), _nodata_was_given=True)
    if options.dark is not None and options.white is None:
        raise OptionError("`dark` goes with `white`.")
    if white_rule(options) == NONE:
        options = replace(options, white=None)
    elif white_rule(options) == AUTO:
        own = with_references_of(scene._files[0], options) if scene._files else None
        if own is None or own.white is None:
            raise FileError(
                f"No white reference lies beside {scene.name}. Its name must be WHITEREF_ and the "
                "scene's, or the scene's and _white, or whiteReference."
            )
        options = own
    if options.white is not None:
        dark = None if options.dark is None else _reference(options.dark)
        scene = as_reflectance(scene, _reference(options.white), dark)
    scene = with_masks(without_fill(scene), options)
    return (
        scene if labels is None else with_labels(scene, read_labels(labels, scene._grid, options))
    )


def open_array(source: Any, options: ReadOptions) -> Any:
    """The array in a file that holds no cube; otherwise None."""
    if lists_files(source):
        return None
    path = resolve(source)
    if (
        is_archive(path)
        or path.is_dir()
        or path.suffix.lower() in (".toml", ".xml", ".txt", *video.SUFFIXES)
    ):
        return None
    if not isinstance(content := open_file(path), Container):
        return None
    return variables.read_other_array(content, options.variable)


def resolve(source: str | PathLike[str]) -> Path:
    """The file that a path or a scene's name stands for."""
    path, named = Path(source).expanduser(), known_manifests()
    name = str(source).lower().replace("-", "_")
    if not path.is_file() and (manifest := named.get(str(source)) or named.get(name)):
        return manifest
    if path.exists():
        return path
    if path.suffix or len(path.parts) > 1:
        raise FileError(f"{source}: no such file.")
    raise unknown("scene or file", str(source), named)


def lists_files(source: Any) -> bool:
    return (
        isinstance(source, list | tuple) and bool(source) and isinstance(source[0], str | PathLike)
    )


def _reference(source: Any) -> Scene:
    return open_scene(source, None, ReadOptions(), labelled=False)


def with_labels(scene: Scene, labels: LabelMap) -> Scene:
    return replace(
        scene,
        labels=labels.values,
        class_names=labels.names,
        class_colors=labels.colors,
        _files=scene._files + labels.files,
        _suggested=labels.suggested,
        _standard=None,
    )


def _with_band_axis(scene: Scene, band_axis: int | None) -> Scene:
    if band_axis in (None, 2):
        return scene
    order = (1, 2, 0) if band_axis == 0 else (0, 2, 1)
    return replace(scene, cube=transpose(scene.cube, order))


def _open_cube(path: Path, options: ReadOptions, seek_labels: bool) -> Scene:
    if path.suffix.lower() in video.SUFFIXES:
        return Scene(video.read(path, options.frame_size), name=path.name, _files=(path,))
    content = open_delivered(path) or open_file(path)
    if options.frame_size is not None:
        note(f"`frame_size` is not used, since {path.name} is not a video.")
    if isinstance(content, Scene) and path.suffix.lower() == ".vrt":
        content = with_bands_of_sources(content, path)
    if isinstance(content, Container) and (product := read_product(content, options.variable)):
        return product
    return _scene_in(content, options, seek_labels)


def _open_object(source: Any, options: ReadOptions, seek_labels: bool) -> Scene:
    if library_of(source, ["pandas"]):
        raise DataError("A table is not a cube. Give the cube first, and the labels second.")
    if (content := open_object(source)) is None:
        return _with_band_axis(Scene(source), options.band_axis)
    return _scene_in(content, options, seek_labels)


def _scene_in(content: Scene | Container, options: ReadOptions, seek_labels: bool) -> Scene:
    if isinstance(content, Scene):
        if options.variable is not None or options.band_axis is not None:
            raise OptionError(
                f"{content.name} is a single raster with known axes; leave out `variable` and "
                "`band_axis`."
            )
        return content
    scene = variables.read_cube(content, options.variable, options.band_axis)
    if not seek_labels:
        return scene
    name = options.labels_variable or variables.find_labels(content, tuple(scene.cube.shape[:2]))
    if name is None:
        return scene
    note(f"{content.path.name}: the labels are its variable {name}.")
    plane = variables.read_plane(content, name, tuple(scene.cube.shape[:2]))
    return with_labels(scene, labels_from_raster(plane, scene._grid, options.unlabelled))


def _open_named(manifest: Manifest, options: ReadOptions, seek_labels: bool) -> Scene:
    path = fetch(manifest.cube, manifest)
    options = replace(options, variable=manifest.cube.variable or options.variable)
    scene = _open_cube(path, options, seek_labels and manifest.labels is None)
    if manifest.shape and tuple(manifest.shape) != tuple(scene.cube.shape):
        raise DataError(
            f"{manifest.path} describes a cube of {describe_shape(tuple(manifest.shape))}, and "
            f"{path} holds one of {describe_shape(scene.cube.shape)}."
        )
    if manifest.labels is not None and seek_labels:
        options = replace(options, labels_variable=manifest.labels.variable or None)
        scene = with_labels(
            scene, read_labels(fetch(manifest.labels, manifest), scene._grid, options)
        )
    ships = manifest.path.parent == bundled("data_manifests")
    small = scene.cube.nbytes <= _MOST_SIGNED_BYTES
    return replace(
        _with_manifest_bands(scene, manifest),
        name=manifest.path.stem,
        class_names=scene.class_names | manifest.classes,
        _files=(*scene._files, manifest.path),
        _credit=manifest.credit,
        _standard=(manifest.path.stem, scene._signature()) if ships and small else None,
    )


def _with_manifest_bands(scene: Scene, manifest: Manifest) -> Scene:
    """The band count tells a corrected cube from a raw one, so nothing is removed twice."""
    bands = scene.cube.shape[2]
    sensor = manifest.sensor_bands or len(manifest.wavelengths) or bands
    water = parse_bands(manifest.water_bands or "", sensor, f"{manifest.path}: water_bands")
    if bands not in (sensor, sensor - len(water)):
        raise DataError(
            f"{manifest.path} expects {sensor} bands, or {sensor - len(water)} without the water "
            f"bands; the cube has {bands}."
        )
    corrected = bands < sensor
    wavelengths = np.array(manifest.wavelengths) if manifest.wavelengths else scene.wavelengths
    if corrected and wavelengths is not None and len(wavelengths) == sensor:
        wavelengths = np.delete(wavelengths, np.array(water) - 1)
    if manifest.water_bands is None:
        return replace(scene, wavelengths=wavelengths)
    return replace(
        scene,
        wavelengths=wavelengths,
        _water_bands=() if corrected else water,
        _water_bands_gone=len(water) if corrected else 0,
    )

"""A result's map or confidence: a plane on the scene's grid, in memory or in a scratch file."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from tempfile import TemporaryFile, gettempdir
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..base.arrays.lazy import Box, Cropped, LazyArray, Pasted, reshape
from ..base.arrays.windows import Window, whole_window
from ..base.errors import WriteError
from ..core.grid import Grid, describe_shape
from ..core.scene import Scene
from ..core.target import Target, label_dtype
from ..io.cubes.raw import write_pieces

if TYPE_CHECKING:
    import xarray

# Read in whole rows of tiles, a compressed GeoTIFF is written once.
_TILES = (128, 128)


class ScratchFile:
    """One temporary file for many planes. It lives as long as they do."""

    def __init__(self) -> None:
        self._file: Any = None
        self._size, self._lock = 0, threading.Lock()

    def reserve(self, size: int) -> int:
        """Where so many bytes may go."""
        with self._lock:
            start, self._size = self._size, self._size + size
        return start

    def write(self, start: int, plane: "Plane", window: Window, values: np.ndarray) -> None:
        # Not through a memory map, which ends the process when the disk is full.
        try:
            with self._lock:
                self._file = self._file or TemporaryFile()  # noqa: SIM115
                self._file.seek(start)
                write_pieces(self._file, plane.shape, plane.dtype, [(window, values)])
                self._file.flush()
        except OSError as error:
            raise WriteError(
                f"Cannot hold the map in {gettempdir()}: {error.strerror}. TMPDIR names another "
                "folder."
            ) from error

    def read(self, start: int, plane: "Plane", box: Box) -> np.ndarray:
        """No page stays mapped between calls."""
        with self._lock:
            return np.array(np.memmap(self._file, plane.dtype, "r", start, plane.shape)[box])


class Plane(LazyArray):
    """Values written and read by windows: in a `scratch` file, or without one in memory."""

    def __init__(self, shape: tuple[int, ...], dtype: Any, scratch: ScratchFile | None) -> None:
        self.shape, self.dtype, self._scratch = tuple(shape), np.dtype(dtype), scratch
        self._held = None if scratch else np.zeros(shape, dtype)
        self._start = scratch.reserve(self.nbytes) if scratch else 0

    @classmethod
    def of(cls, values: np.ndarray, scratch: ScratchFile) -> "Plane":
        plane = cls(values.shape, values.dtype, scratch)
        plane.write(whole_window(values), values)
        return plane

    def write(self, window: Window, values: np.ndarray) -> None:
        if self._scratch is not None:
            self._scratch.write(self._start, self, window, values)
        elif self._held is not None:
            self._held[window] = values

    def read(self, box: Box) -> np.ndarray:
        if self._scratch is not None:
            return self._scratch.read(self._start, self, box)
        assert self._held is not None
        return self._held[box]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_scratch": None, "_held": self.read((slice(None),))}


class Planes(NamedTuple):
    """A map's class indices, 0 where it has no data; and its confidence, NaN there.

    The `probabilities`, where they are wanted, have a band for each class.
    """

    classes: Any
    confidence: Any
    probabilities: Any = None

    @property
    def present(self) -> list[Any]:
        return [plane for plane in self if plane is not None]

    @classmethod
    def pasted(cls, shape: Any, like: "Planes", pieces: list[tuple[Window, "Planes"]]) -> "Planes":
        """Of the types and bands of `like`."""
        return cls(
            *(
                Pasted(
                    (*shape, *own.shape[2:]),
                    own.dtype,
                    np.nan if index else 0,
                    [(w, each[index]) for w, each in pieces],
                )
                for index, own in enumerate(like.present)
            )
        )

    @classmethod
    def deferred(cls, shape: Any, index_type: Any, make: Callable[[], "Planes"]) -> "Planes":
        made: list[Planes] = []
        return cls(*(_Deferred(shape, t, i, make, made) for i, t in enumerate((index_type, "f2"))))

    @property
    def held_bytes(self) -> int:
        return sum(plane.nbytes for plane in self.present if plane._held is not None)

    def moved_to(self, scratch: ScratchFile) -> "Planes":
        return Planes(*(p if p._held is None else Plane.of(p._held, scratch) for p in self.present))

    def rasters(self, grid: Grid, target: Target) -> "tuple[Raster, ...]":
        """The classes, the confidence, and any probabilities."""
        found = Raster(self.classes, grid, target), Raster(self.confidence, grid)
        if self.probabilities is None:
            return found
        return *found, Raster(self.probabilities, grid, names=target.names[: target.columns])

    def cropped(self, window: Window) -> "Planes":
        if window == whole_window(self.classes):
            return self
        return Planes(*(Cropped(plane, window) for plane in self.present))


@dataclass(eq=False, repr=False)
class _Deferred(LazyArray):
    """One of the planes that `make` gives, which runs when the first of them is read."""

    shape: tuple[int, ...]
    dtype: Any
    index: int
    make: Callable[[], Planes]
    made: list[Planes]

    def __post_init__(self) -> None:
        self.dtype = np.dtype(self.dtype)

    def read(self, box: Box) -> np.ndarray:
        if not self.made:
            self.made.append(self.make())
        return np.asarray(self.made[0][self.index].read(box))


class Raster(LazyArray, NDArrayOperatorsMixin):
    """Rows x columns, read-only. It slices and computes like an array.

    ``np.asarray(raster)`` reads it all, and `to_xarray` adds the georeference.
    """

    def __init__(
        self, plane: LazyArray, grid: Grid, target: Target | None = None, names: Sequence[str] = ()
    ) -> None:
        """With a `target`, the plane numbers its classes from 1. Otherwise it has floats."""
        self._plane, self._grid, self._target, self._names = plane, grid, target, tuple(names)
        self.shape, self.chunk_shape = plane.shape, (*_TILES, *plane.shape[2:])
        self.dtype = np.dtype(np.float32) if target is None else label_dtype(target.values[-1])

    def read(self, box: Box) -> np.ndarray:
        stored = self._plane.read(box)
        if self._target is None:
            return stored.astype(self.dtype)
        return np.r_[0, self._target.values].astype(self.dtype)[stored]

    def to_xarray(self) -> "xarray.DataArray":
        """On (y, x), with the coordinates, CRS and nodata that rioxarray reads. It stays lazy."""
        from ..io.objects.xarray_output import georeferenced

        return georeferenced(self, self._as_scene())

    def _as_scene(self) -> Scene:
        cube = reshape(self, (*self.shape, 1)[:3])
        if (target := self._target) is None:
            return Scene._on(self._grid, cube, nodata=np.nan, _band_names=self._names)
        names, colors = target.given_names, target.given_colors
        return Scene._on(self._grid, cube, nodata=0, class_names=names, class_colors=colors)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **settings: Any) -> Any:
        if any(isinstance(target, Raster) for target in settings.get("out", ())):
            raise TypeError("A result's raster is read-only. Copy it with np.array().")
        arrays = (np.asarray(item) if isinstance(item, Raster) else item for item in inputs)
        return getattr(ufunc, method)(*arrays, **settings)

    def __getattr__(self, name: str) -> Any:
        """An array's own methods, such as `max` and `astype`."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"A raster has no attribute {name!r}")
        values = np.asarray(self)
        values.flags.writeable = False
        return getattr(values, name)

    def __repr__(self) -> str:
        return f"<Raster of {self._grid.name!r}: {describe_shape(self.shape)} {self.dtype}>"

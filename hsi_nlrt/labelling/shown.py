"""One member of the set, as the page shows it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays.colors import Color
from ..base.arrays.windows import Window
from ..base.errors import DataError
from ..base.events import silenced
from ..base.parallel.threads import one_blas_thread
from ..io.loading import in_memory
from ..io.sets.members import Member
from ..pipeline.runtime.job import Job
from .editing.regions import runs_of
from .growing import Grower
from .model.viewport import Viewport
from .pictures import Pictures
from .spectra import chart_bands

# The pixels of a member that may be suggested.
Candidates = Callable[[Member], np.ndarray] | None


class Shown:
    def __init__(
        self, job: Job, member: Member, viewport: Viewport, candidates: Candidates
    ) -> None:
        self.member, self.valid, self._candidates = member, viewport.scene.valid, candidates
        with silenced():
            self.scene = in_memory(member.open(), job.usable / 32)
        used, basis = viewport.scene.bands, viewport.model.basis
        if viewport.scene.resampling is not None:
            used = np.arange(self.scene.cube.shape[2])  # the model's are those of another sensor
        self.pictures = Pictures(self.scene, self.valid, used, viewport.scene.scaled, basis)
        self.bands, self._positions = chart_bands(self.scene, used)
        self._is_whole = viewport.is_whole
        self._grower: Grower | None = None

    @cached_property
    def allowed(self) -> np.ndarray | None:
        return None if self._candidates is None else self._candidates(self.member)

    def about(self) -> dict[str, Any]:
        presets, known = self.pictures.presets, self.scene.wavelengths
        return {
            "name": self.scene.name,
            "rows": self.scene.cube.shape[0],
            "columns": self.scene.cube.shape[1],
            "pictures": [{"name": name, "bands": bands} for name, bands in presets.items()],
            "bandNames": self.pictures.band_names(),
            "bands": self._positions.tolist(),
            "bandIndices": self.bands.tolist(),
            "unit": "nm" if known is not None and known[self.bands].all() else "band",
            "whole": self._is_whole,
            "thinned": self.pictures.stride > 1,
            "given": self.member.labels is not None,
        }

    def grow(
        self, held: Viewport, view: Window, row: int, column: int, tolerance: float
    ) -> np.ndarray:
        """The runs of a region. It has none if the pixel has no data."""
        if not self.valid.at(np.array([row * self.valid.columns + column]))[0]:
            return np.empty((0, 3), int)
        with silenced(), one_blas_thread():
            region, features = held.around(held.limited(view))
            rows, columns = region
            if not (rows.start <= row < rows.stop and columns.start <= column < columns.stop):
                raise DataError("A region grows only in the middle of so wide a view. Zoom in.")
            if (grower := self._grower) is None or grower.features is not features:
                grower = self._grower = Grower(region, features, held.scene.reader.extractor.views)
            return runs_of(*grower.grown(row, column, tolerance))

    def given_picture(self, window: Window, colors: dict[int, Color]) -> np.ndarray:
        """RGBA of the labels that are only read. `colors` are by their rising numbers."""
        if self.member.labels is None:
            raise DataError("This scene has no labels that are only read.")
        stride = 1 + max(part.stop - part.start for part in window) // 1500
        table = np.array([(0, 0, 0, 0), *((*color, 255) for color in colors.values())], np.uint8)
        shown = self.member.labels()[window][::stride, ::stride]
        return np.asarray(table[np.searchsorted([0, *colors], shown)])

"""What a command found, and its JSON file."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .base.errors import FileError, later_format
from .base.files import PathLike
from .base.plain import as_plain, flat
from .base.text import read_text
from .learning.validation.estimate import Estimate
from .pipeline.findings import FORMAT, Mapped, Outcome
from .pipeline.raster import Raster
from .report.notebook import result_html

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `classify`, `assess`, `run` and the other commands return.

    In a notebook it shows a picture and its table.
    """

    # One that is read from a file keeps that file's own keys, whichever release wrote it.
    _outcome: Outcome | dict[str, Any]

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each entry of ``to_dict()["results"]``, without its nested lists."""
        import pandas as pd

        return pd.DataFrame([flat(row) for row in self.to_dict()["results"]])

    @property
    def map(self) -> Raster:
        """The class of each pixel, rows x columns; 0 where the scene has no data."""
        return self._whole("map")[0]

    @property
    def confidence(self) -> Raster:
        """The probability that each pixel's class is right; NaN where the scene has no data."""
        return self._whole("confidence")[1]

    @property
    def maps(self) -> dict[str, Raster]:
        """The `map` of each scene, by name."""
        return {name: rasters[0] for name, rasters in self._mapped("map")._rasters.items()}

    @property
    def confidences(self) -> dict[str, Raster]:
        """The `confidence` of each scene, by name."""
        return {name: rasters[1] for name, rasters in self._mapped("confidence")._rasters.items()}

    @property
    def estimate(self) -> Estimate | None:
        """The map's accuracy, from `classify` or `assess`. None for the other commands."""
        if isinstance(self._outcome, Outcome):
            return getattr(self._outcome.findings, "estimate", None)
        from pydantic import TypeAdapter

        stored = self._outcome.get("estimate")
        return None if stored is None else TypeAdapter(Estimate).validate_python(stored)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the command prints it with ``--json``."""
        return dict(as_plain(self._outcome))

    def _whole(self, wanted: str) -> tuple[Raster, ...]:
        if (rasters := self._mapped(wanted)._whole) is None:
            raise AttributeError(
                f"This result has several scenes. Take one from .{wanted}s, or give `out` a "
                "file's name for a mosaic."
            )
        return rasters

    def _mapped(self, wanted: str) -> Mapped:
        findings = getattr(self._outcome, "findings", None)
        if not isinstance(findings, Mapped):
            raise AttributeError(
                f"Only a result that comes directly from classify or predict has a {wanted}."
            )
        return findings

    def __repr__(self) -> str:
        data = self.to_dict()
        return f"<Result of {data.get('command')}: {len(data['results'])} rows in .table>"

    def _repr_html_(self) -> str:
        if isinstance(self._outcome, Outcome):
            return result_html(self._outcome)
        return str(self.table.to_html(index=False, max_rows=40))


def load_result(path: PathLike) -> Result:
    """Open a ``results.json``, or the folder that holds one.

    Raises
    ------
    InputError
        If the file is not a result, or is from a later release.
    """
    file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    text = read_text(file)
    try:
        data = json.loads(text)
        is_later, rows = data["format"] > FORMAT, data["results"]
        if not all(isinstance(row, dict) for row in rows):
            raise TypeError("its results are not rows")
    except (ValueError, LookupError, TypeError) as error:
        raise FileError(f"{file} is damaged, or is not a results file ({error}).") from error
    if is_later:
        raise later_format(file, data["format"], FORMAT)
    return Result(data)

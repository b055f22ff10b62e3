"""What a command found, and its JSON file."""

import json
import platform
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..base.errors import FileError, later_format
from ..base.files import PathLike
from ..base.text import read_text
from .job import Job

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "rasterio", "tensorly")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `run`, `compare`, `rank_features`, `classify` or `predict`."""

    _data: dict[str, Any]
    _pictures: dict[str, Any] = field(default_factory=dict)

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each entry of ``to_dict()["results"]``, without its nested lists."""
        import pandas as pd

        return pd.DataFrame([flat(row) for row in self._data["results"]])

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the command prints it with ``--json``."""
        return deepcopy(self._data)

    def __repr__(self) -> str:
        return (
            f"<Result of {self._data.get('command')}: {len(self._data['results'])} rows in .table>"
        )


def flat(row: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if not isinstance(value, list | dict)}


def finish(job: Job, command: str, data: dict[str, Any], pictures: Any = None) -> Result:
    from importlib.metadata import version

    versions = {"hsi-nlrt": __version__, "python": platform.python_version()}
    return Result(
        {
            "format": FORMAT,
            "command": command,
            **data,
            "notes": [text for level, text in job.messages if level == "note"],
            "warnings": [text for level, text in job.messages if level != "note"],
            "stages": job.stages,
            "versions": versions | {name: version(name) for name in _LIBRARIES},
        },
        pictures or {},
    )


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

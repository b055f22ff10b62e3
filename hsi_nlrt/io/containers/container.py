"""The named arrays of a MAT, HDF5 or NPZ file, or of an xarray object."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import FileError, OptionError, unknown
from ...core.grid import describe_shape

# A longer variable of strings names no bands, and is not read.
MOST_STRINGS = 10**5
_PACKING = ("scale_factor", "add_offset", "_FillValue", "_Unsigned")


@dataclass(frozen=True, eq=False)
class Variable:
    """A numeric array. `attributes` have plain lower-case names; `axes` name its dimensions.

    One that was stacked from other variables has their names as its `parts`.
    """

    name: str
    values: Any
    attributes: dict[str, Any] = field(default_factory=dict)
    axes: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.values.shape)

    @property
    def extent(self) -> tuple[int, ...]:
        return tuple(size for size in self.shape if size != 1)

    @property
    def long_axes(self) -> tuple[str, ...]:
        """The names of the axes of `extent`."""
        return tuple(axis for axis, size in zip(self.axes, self.shape, strict=False) if size != 1)

    def unpacked(self) -> np.ndarray:
        """All its values as floats, by the CF conventions: scaled, and NaN where missing."""
        values = np.asarray(self.values)
        packing = {
            name: self.attributes[plain(name)]
            for name in _PACKING
            if plain(name) in self.attributes
        }
        if packing:
            import xarray

            stored = xarray.Dataset({"values": ("all", values.ravel(), packing)})
            values = xarray.decode_cf(stored)["values"].values.reshape(values.shape)
        return values.astype(np.float64)

    @property
    def scale(self) -> float:
        """NetCDF multiplies by its factor; NEON's, named alike, is a divisor such as 10000."""
        factor = self.number("scalefactor") or 1.0
        return 1 / factor if factor >= 100 else factor

    def is_named(self, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, plain(re.split("[/.]", self.name)[-1])))

    def number(self, *keys: str) -> float | None:
        for key in keys:
            value = np.asarray(self.attributes.get(key, ""))
            if value.size == 1 and value.dtype.kind in "iuf":
                return float(value.item())
        return None


@dataclass(frozen=True, eq=False)
class Container:
    """`texts` are the file's strings by plain name. `order` is how a matrix lists pixels.

    `attributes` are those of its groups, which belong to no one variable. `lists` are its
    variables of strings, by plain name.
    """

    path: Path
    variables: list[Variable]
    texts: dict[str, str] = field(default_factory=dict)
    order: str = "C"
    on_disk: bool = True
    attributes: dict[str, Any] = field(default_factory=dict)
    lists: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,) if self.on_disk else ()

    def pick(
        self, name: str | None, candidates: list[Variable], what: str, option: str
    ) -> Variable:
        if name is not None:
            by_name = {variable.name: variable for variable in self.variables}
            candidates = [v for key, v in by_name.items() if ("/" + key).endswith("/" + name)]
            candidates = [by_name[name.lstrip("/")]] if name.lstrip("/") in by_name else candidates
            if not candidates:
                raise unknown(f"{option} in {self.path}:", name, by_name)
        if len(candidates) == 1:
            return candidates[0]
        listed = ", ".join(
            f"{v.name} ({describe_shape(v.shape)})" for v in (candidates or self.variables)[:30]
        )
        if candidates:
            raise OptionError(
                f"{self.path} has several candidates for {what}: {listed}. Pick one with {option}."
            )
        raise FileError(f"{self.path} has nothing that could be {what}. It holds: {listed or '-'}.")

    def around(self, chosen: Variable) -> "Container":
        """As seen from one variable: its nearest groups first, and its own grid mapping."""
        home = chosen.name.split("/")[:-1]

        def distance(variable: Variable) -> tuple[int, int]:
            groups = variable.name.split("/")[:-1]
            return -sum(home[:n] == groups[:n] for n in range(1, len(home) + 1)), len(groups)

        variables = sorted(self.variables, key=distance)
        named = str(chosen.attributes.get("gridmapping", "")).split(":")[0].rsplit("/")[-1]
        mapping = next((v for v in variables if v.name.rsplit("/")[-1] == named), None)
        if mapping is None:
            return replace(self, variables=variables)
        texts = {
            k: v for k, v in self.texts.items() if k not in ("crswkt", "spatialref", "geotransform")
        }
        texts |= {k: v for k, v in mapping.attributes.items() if isinstance(v, str)}
        attributes = self.attributes | {"gridmapping": mapping.attributes}
        return replace(self, variables=variables, texts=texts, attributes=attributes)

    def find(self, pattern: str, fits: Callable[[Variable], bool]) -> Variable | None:
        return next((v for v in self.variables if v.is_named(pattern) and fits(v)), None)

    def numbers(self, pattern: str, count: int) -> np.ndarray | None:
        found = self.find(pattern, lambda v: v.extent == ((count,) if count > 1 else ()))
        return None if found is None else found.unpacked().ravel()


def plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def as_strings(values: Any) -> tuple[str, ...]:
    """Of a list of strings, or of a table of characters as classic NetCDF has it. Else empty."""
    array = np.asarray(values)
    if array.ndim == 2 and array.dtype == "S1":
        array = np.array([b"".join(row) for row in array])
    if array.ndim != 1 or not all(isinstance(each, str | bytes) for each in array):
        return ()
    return tuple(e.decode(errors="replace") if isinstance(e, bytes) else str(e) for e in array)

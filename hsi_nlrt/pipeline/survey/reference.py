"""Reference labels on a map: those that can be used, and the map's class and stratum at each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.digest import some_of
from ...base.errors import DataError
from ...base.events import note, warn
from ...core.grid import Grid
from ...io.labels.reference import Reference, joined
from ...io.maps.map_set import MapSet
from ...io.maps.routing import references_on
from ...io.maps.strata import Strata, count_values, without_fill
from ...io.options import ReadOptions
from ...learning.survey.pairing import check_not_copied, numeric_names, with_numeric_names
from ...learning.survey.sampling_checks import why_other_strata


@dataclass(frozen=True, eq=False)
class Sampled:
    """`strata` are the map's `classes`, unless the sample was drawn on another raster.

    The `reference` lies on the grid of the strata. `mapped` and `stratum` are each label's index
    among those. Only with other strata can a label be `mapped` as -1, for nodata.
    """

    classes: Strata
    strata: Strata
    reference: Reference
    mapped: np.ndarray
    stratum: np.ndarray
    on_nodata: int


def read_sample(maps: MapSet, drawn_on: MapSet | None, labels: Any, read: ReadOptions) -> Sampled:
    counted = count_values(maps)
    negative = {v for v in counted.values.tolist() if v < 0 and maps.declares_nodata}
    negative |= {number for number in numeric_names(counted) if number < 0}
    files = references_on(drawn_on or maps, labels, read, negative)
    files = [with_numeric_names(each, counted) for each in files]
    has_zero = any(each.said[i].number == 0 for each in files for i in set(each.classes.tolist()))
    classes = strata = without_fill(counted, zero_is_class=has_zero)
    if drawn_on is not None:
        counted = count_values(drawn_on)
        drawn = counted.at(np.concatenate([each.pixels for each in files]))
        strata = without_fill(counted, zero_is_class=0 in counted.values[drawn[drawn >= 0]])
    pixels = [e.pixels if drawn_on is None else _on_maps(e, drawn_on, maps) for e in files]
    reference, pixel = joined(files), np.concatenate(pixels)
    mapped = classes.at(pixel)
    stratum = mapped if drawn_on is None else strata.at(reference.pixels)
    if not ((mapped >= 0) & (stratum >= 0)).any():
        raise DataError(f"Every reference label lies where {strata.maps.name} has no data.")
    for index, each in enumerate(files):
        check_not_copied(each, classes, mapped[reference.sources == index])
        if why := why_other_strata(each, strata, stratum[reference.sources == index]):
            raise DataError(f"Any figure from these labels would be biased. {why}")
    if on_nodata := int(np.count_nonzero((mapped < 0) | (stratum < 0))):
        which = "the map has" if drawn_on is None else "the map or the strata have"
        warn(f"{on_nodata} reference pixels lie where {which} no data, and are left out.")
    units = np.unique([reference.pixels, pixel], axis=1, return_inverse=True)[1].ravel()
    kept = _once_each(replace(reference, pixels=units), stratum >= 0)
    return Sampled(classes, strata, reference.subset(kept), mapped[kept], stratum[kept], on_nodata)


def _on_maps(reference: Reference, drawn_on: MapSet, maps: MapSet) -> np.ndarray:
    """From the strata to flat pixels of the maps, or -1 outside them.

    In a set, a label goes to the map of its scene's name. If no name is shared, it goes by place.
    """
    found, by_name = np.full(len(reference.pixels), -1), drawn_on.maps.keys() & maps.maps.keys()
    is_set = len(drawn_on) > 1 or len(maps) > 1
    if (
        is_set
        and not by_name
        and not all(grid.is_on_earth for grid in (*drawn_on.grids.values(), *maps.grids.values()))
    ):
        raise DataError(
            "The strata cannot be placed on the maps: they share no name, and lack a georeference. "
            f"The strata are {some_of(list(drawn_on.maps))}, and the maps are "
            f"{some_of(list(maps.maps))}."
        )
    for own, which, _, _ in drawn_on.split(reference.pixels):
        places = reference.places[which] - [drawn_on.tops[own], 0]
        for name in by_name & {own} if by_name else maps.maps:
            pixels = _on_map(places, drawn_on.grids[own], grid := maps.grids[name])
            inside = which[pixels >= 0]
            if (found[inside] >= 0).any():
                raise DataError(
                    f"Some labels lie on {name} and on another map. Assess one map, or a mosaic."
                )
            found[inside] = maps.joined(name, *np.divmod(pixels[pixels >= 0], grid.shape[1]))
    return found


def _on_map(places: np.ndarray, drawn_on: Grid, grid: Grid) -> np.ndarray:
    """From (row, column) on the strata to flat pixels of the map, or -1 outside it."""
    shape = grid.shape
    if drawn_on.transform is not None and grid.transform is not None:
        on_earth, crs = drawn_on.to_map(*places.T), grid.system and drawn_on.system
        places = np.column_stack(grid.to_pixels(*on_earth, crs, drawn_on.name))
    elif drawn_on.shape != shape:
        raise DataError(
            f"The strata cannot be placed on the map: {drawn_on.name} is {drawn_on}, and "
            f"{grid.name} is {grid}. Give both a georeference, or one size."
        )
    inside = np.asarray(((places >= 0) & (places < shape)).all(axis=1))
    return np.where(inside, np.where(inside[:, None], places, 0).astype(int) @ [shape[1], 1], -1)


def _once_each(reference: Reference, usable: np.ndarray) -> np.ndarray:
    """The indices of the usable labels, with one for each pixel. A disputed pixel has none."""
    assert reference.sources is not None
    at, last = np.flatnonzero(usable), np.zeros(reference.pixels.max() + 1, int)
    np.maximum.at(last, reference.pixels[at], reference.sources[at])
    is_last = reference.sources[at] == last[reference.pixels[at]]
    if not is_last.all():
        note(f"{np.count_nonzero(~is_last)} labels are also in a later file, which is kept.")
    at = at[is_last]
    at = at[np.unique([reference.pixels[at], reference.classes[at]], axis=1, return_index=True)[1]]
    pixels, claims = np.unique(reference.pixels[at], return_counts=True)
    if (claims > 1).all():
        raise DataError("Every reference pixel is given two classes.")
    if disputed := np.count_nonzero(claims > 1):
        warn(f"{disputed} reference pixels are given two classes, and are left out.")
    return at[np.isin(reference.pixels[at], pixels[claims == 1])]

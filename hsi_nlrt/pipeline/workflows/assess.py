"""`assess`: a map's accuracy and its classes' true areas, from reference labels."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...base.colors import class_colors, hex_color
from ...base.errors import DataError
from ...base.events import phrased, warn
from ...io.areas import pixel_areas
from ...io.class_maps import Strata, count_classes
from ...io.labels.reference import Reference, Said
from ...learning.survey.estimators import Interval, Surveyed, survey
from ...learning.survey.sampling_checks import patches_of, why_not_random
from ...learning.validation.estimate import Estimate
from ...learning.validation.metrics import confusion_matrix, measures
from ...scene import MAX_CLASSES, Scene
from ..findings import AssessedClass, Assessment, ReferenceUse, SceneSummary

_MOST_UNSAMPLED = 0.5


def assess_map(scene: Scene, reference: Reference) -> Assessment:
    strata = count_classes(scene, zero_is_class=any(said[0] == 0 for said in reference.said))
    found = strata.at(reference.pixels)
    if (found < 0).all():
        raise DataError(f"Every reference label lies where {scene.name} has no data.")
    if on_nodata := int(np.count_nonzero(found < 0)):
        warn(f"{on_nodata} reference pixels lie where the map has no data, and are left out.")
    reference = reference.subset(kept := _once_each(reference, found >= 0))
    names, truth = _matched(reference, strata)
    values = np.array(sorted(names))
    of_strata = np.searchsorted(values, strata.values)
    mapped, truth = of_strata[found[kept]], np.searchsorted(values, truth)

    pixels, ground = np.zeros((2, len(values)))
    pixels[of_strata] = strata.pixels
    ground[of_strata] = strata.pixels if strata.metres is None else strata.metres
    weights, counts = ground / ground.sum(), confusion_matrix(mapped, truth, len(values))
    positions = np.column_stack(np.divmod(reference.pixels, scene.cube.shape[1]))
    points = trials = counts.sum(axis=1)
    if (patches := patches_of(reference, positions, int(pixels.sum()))) is not None:
        trials = np.bincount(np.unique([mapped, patches], axis=1)[0], minlength=len(values))
    areas = pixel_areas(scene)
    sizes = None if areas is None else areas.at(*positions.T)
    by_area = np.bincount(mapped * len(values) + truth, sizes, counts.size).reshape(counts.shape)
    surveyed = survey(weights, by_area, trials, points >= pixels)

    census = bool((points >= pixels).all())
    caution = None if census else _caution(reference, strata, patches, positions, points[of_strata])
    unsampled = [names[value] for value in values[(points == 0) & (pixels > 0)].tolist()]
    estimate = _estimate(surveyed, counts, int(trials.sum()), unsampled, weights[points == 0].sum())
    hectares = None if strata.metres is None else ground.sum() / 1e4
    percent, total = (None, None) if estimate.oa is None else (100, hectares)
    colors = class_colors(scene.class_colors, values)
    rows = [
        AssessedClass(
            value,
            names[value],
            hex_color(colors[index]),
            int(pixels[index]),
            100 * float(weights[index]),
            hectares and float(weights[index] * hectares),
            int(points[index]),
            *_ends(surveyed.area, index, percent),
            *_ends(surveyed.area, index, total),
            *_ends(surveyed.user, index, 100),
            *_ends(surveyed.producer, index, percent),
        )
        for index, value in enumerate(values.tolist())
    ]
    return Assessment(
        "assess",
        SceneSummary(scene.name, scene.cube.shape[:2], valid_pixels=int(pixels.sum())),
        estimate,
        rows,
        (100 * surveyed.shares).tolist(),
        ReferenceUse(len(truth), reference.unfilled, reference.outside, on_nodata),
        caution,
        scene,
    )


def _once_each(reference: Reference, usable: np.ndarray) -> np.ndarray:
    """The indices of the usable labels, with one for each pixel. A disputed pixel has none."""
    at = np.flatnonzero(usable)
    at = at[np.unique([reference.pixels[at], reference.classes[at]], axis=1, return_index=True)[1]]
    pixels, claims = np.unique(reference.pixels[at], return_counts=True)
    if (claims > 1).all():
        raise DataError("Every reference pixel is given two classes.")
    if disputed := np.count_nonzero(claims > 1):
        warn(f"{disputed} reference pixels are given two classes, and are left out.")
    return at[np.isin(reference.pixels[at], pixels[claims == 1])]


def _matched(reference: Reference, strata: Strata) -> tuple[dict[int, str], np.ndarray]:
    """Every class's name, with those that the map lacks; and each label's class."""
    names = {value: strata.name(value) for value in strata.values.tolist()}
    legend = strata.scene.class_names | names
    by_name = {" ".join(name.split()).casefold(): value for value, name in legend.items()}
    used, index = np.unique(reference.classes, return_inverse=True)
    said: list[Said] = [reference.said[each] for each in used]
    numbers, values = [number for number, _ in said if number is not None], []
    for number, name in said:
        if (
            name.casefold() in by_name
        ):  # names outrank numbers, which two tools may give differently
            number = by_name[name.casefold()]
        elif number is None:
            number = by_name[name.casefold()] = max([*legend, *names, *numbers]) + 1
        names.setdefault(number, legend.get(number) or name or f"Class {number}")
        values.append(number)
    lacking = [name for value, name in names.items() if value not in strata.values]
    if not np.isin(values, strata.values).any() or len(names) > 2 * MAX_CLASSES:
        own = ", ".join(f"{value} ({names[value]})" for value in strata.values.tolist()[:20])
        raise DataError(
            f"The reference's classes ({', '.join(lacking[:20])}) are not those of "
            f"{strata.scene.name}: {own}. Give each label the map's number or name for its class."
        )
    if lacking:
        warn(
            f"The map lacks these classes of the reference, so they count as its errors: "
            f"{', '.join(lacking)}. Check their spelling."
        )
    return names, np.array(values)[index]


def _caution(
    reference: Reference, strata: Strata, patches: Any, positions: np.ndarray, points: np.ndarray
) -> str | None:
    def ground() -> np.ndarray:
        rng = np.random.default_rng(0)
        ranks = [
            rng.choice(*pair, replace=False) for pair in zip(strata.pixels, points, strict=True)
        ]
        return np.column_stack(np.divmod(strata.nth(ranks), strata.scene.cube.shape[1]))

    why = why_not_random(reference.marks, strata.checksum, patches is not None, positions, ground)
    if why is None:
        return None
    text = (
        f"These labels are no probability sample of this map. {why}. The figures may be far off, "
        "whatever their intervals say. For figures to publish, draw random points with the sample "
        "command."
    )
    warn(text)
    return phrased(text)


def _estimate(
    surveyed: Surveyed, counts: np.ndarray, sites: int, unsampled: list[str], unknown: float
) -> Estimate:
    how = (
        f"From {counts.sum()} reference pixels, taken to be a random sample within each mapped "
        "class, and not to have trained the map (Olofsson et al. 2014)."
    )
    if unsampled:
        gap = (
            f"No reference label lies in {', '.join(unsampled)}, {100 * unknown:.3g} % of the map. "
            "That ground could be anything, and "
        )
        gap += "leaves no figure." if unknown > _MOST_UNSAMPLED else "the intervals allow for it."
        warn(gap)
        how += " " + gap
    estimate = Estimate(None, None, None, how, counts.T.tolist(), sites=sites, unscored=unsampled)
    if unknown > _MOST_UNSAMPLED:
        return estimate
    found, (oa, low, high) = measures(surveyed.shares.T), _ends(surveyed.overall, (), 100)
    aa, kappa = (float(found[key]) if np.isfinite(found[key]) else None for key in ("aa", "kappa"))
    return replace(estimate, oa=oa, oa_low=low, oa_high=high, aa=aa, kappa=kappa)


def _ends(interval: Interval, index: Any, unit: float | None) -> tuple[Any, Any, Any]:
    if unit is None or not np.isfinite(interval.value[index]):
        return None, None, None
    value, low, high = (float(unit * end[index]) for end in vars(interval).values())
    return value, low, high

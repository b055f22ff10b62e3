"""`assess`: a map's accuracy and its classes' true areas, from reference labels."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays.colors import class_colors, hex_color
from ...base.events import phrased, warn
from ...io.labels.reference import Reference
from ...io.maps.strata import Strata
from ...learning.survey.estimators import Interval, Surveyed, survey
from ...learning.survey.pairing import pair_classes
from ...learning.survey.sampling_checks import patches_of, why_not_random
from ...learning.survey.stehman import Design, survey_by_strata
from ...learning.validation.estimate import Estimate, by_classes
from ...learning.validation.metrics import confusion_matrix, measures
from ..findings import AssessedClass, Assessment, ReferenceUse
from ..survey.maps import distinct_share, overview, summary_of
from ..survey.reference import Sampled

_MOST_UNSAMPLED = 0.5
# Two grids of the same ground differ in area by up to this factor.
_SAME_AREA = 1.02


def assess_map(sample: Sampled) -> Assessment:
    classes, strata, reference = sample.classes, sample.strata, sample.reference
    maps, on_map = classes.maps, sample.mapped >= 0
    pairs, of_labels = pair_classes(reference.subset(on_map), classes)
    names = {v: classes.name(v) for v in classes.values.tolist()} | {p.value: p.name for p in pairs}
    values = np.array(sorted(names))
    of_classes, truth = np.searchsorted(values, classes.values), np.zeros(len(on_map), int)
    truth[on_map] = np.searchsorted(values, of_labels)
    mapped = np.where(on_map, of_classes[sample.mapped], -1)
    counts = confusion_matrix(mapped[on_map], truth[on_map], len(values))
    pixels, ground = np.zeros((2, len(values)))
    pixels[of_classes], ground[of_classes] = classes.pixels, _ground(classes)
    weights, points = ground / ground.sum(), counts.sum(axis=1)

    design, caution = _design(sample)
    if strata is classes:
        by_area = np.bincount(mapped * len(values) + truth, design.sizes, counts.size)
        trials = np.bincount(of_classes, design.trials, len(values))
        surveyed = survey(weights, by_area.reshape(counts.shape), trials, points >= pixels)
    else:
        surveyed = survey_by_strata(design, mapped, truth, len(values))
    estimate = _estimate(surveyed, counts, design, sample, [names[v] for v in values.tolist()])
    distinct = distinct_share(classes)
    hectares = None if classes.metres is None else distinct * ground.sum() / 1e4
    percent, total = (None, None) if estimate.oa is None else (100, _assessed(sample, design))
    total = total and distinct * total
    colors = class_colors(maps.class_colors, values)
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
        summary_of(classes),
        estimate,
        rows,
        (100 * surveyed.shares).tolist(),
        ReferenceUse(len(of_labels), reference.unfilled, reference.outside, sample.on_nodata),
        caution,
        pairs,
        overview(maps),
    )


def _ground(strata: Strata) -> np.ndarray:
    return strata.pixels if strata.metres is None else strata.metres


def _design(sample: Sampled) -> tuple[Design, str | None]:
    """And why the labels are no random sample, if they are not."""
    strata, reference, count = sample.strata, sample.reference, len(sample.strata.values)
    positions = np.column_stack(np.divmod(reference.pixels, strata.maps.grid.shape[1]))
    points = trials = np.bincount(sample.stratum, minlength=count)
    if (patches := patches_of(reference, positions, int(strata.pixels.sum()))) is not None:
        trials = np.bincount(np.unique([sample.stratum, patches], axis=1)[0], minlength=count)
    ground, sizes = _ground(strata), strata.sizes_at(reference.pixels)
    # Strata on a coarser grid than the map may hold several points in a pixel.
    scale = max(1, sample.classes.pixels.sum() // strata.pixels.sum())
    design = Design(ground / ground.sum(), scale * strata.pixels, trials, sample.stratum, sizes)
    if (points >= strata.pixels).all():
        return design, None
    return design, _caution(reference, strata, patches, positions, points.clip(max=strata.pixels))


def _assessed(sample: Sampled, design: Design) -> float | None:
    """The hectares that the figures describe: those of both the map and the strata."""
    own, drawn = sample.classes.metres, sample.strata.metres
    if own is None or drawn is None:
        return None if own is None else float(own.sum() / 1e4)
    if own is drawn:
        return float(own.sum() / 1e4)
    share, below, _ = design.ratio(sample.mapped >= 0, sample.stratum >= 0, anywhere=False)
    # A map that lies within the strata has a known area, which is better than an estimated one.
    if share < 1 and own.sum() <= drawn.sum() * (share + 2 * below):
        return float(own.sum() / 1e4)
    if own.sum() > _SAME_AREA * share * drawn.sum():
        warn(
            f"The strata cover about {100 * share * drawn.sum() / own.sum():.0f} % of the map. The "
            "corrected areas and the accuracy describe that part alone."
        )
    return float(min(own.sum(), share * drawn.sum()) / 1e4)


def _caution(
    reference: Reference, strata: Strata, patches: Any, positions: np.ndarray, points: np.ndarray
) -> str | None:
    def ground() -> np.ndarray:
        rng = np.random.default_rng(0)
        ranks = [
            rng.choice(*pair, replace=False) for pair in zip(strata.pixels, points, strict=True)
        ]
        return np.column_stack(np.divmod(strata.nth(ranks), strata.maps.grid.shape[1]))

    why = why_not_random(reference.marks, strata.checksum, patches is not None, positions, ground)
    if why is None:
        return None
    text = (
        f"These labels are not a probability sample of this map. {why}. The figures may be very "
        "wrong, even if their intervals are narrow. For figures to publish, draw random points "
        "with the sample command."
    )
    warn(text)
    return phrased(text)


def _estimate(
    surveyed: Surveyed, counts: np.ndarray, design: Design, sample: Sampled, names: list[str]
) -> Estimate:
    strata, sites = sample.strata, int(design.trials.sum())
    unsampled = [strata.name(value) for value in strata.values[design.trials == 0].tolist()]
    unknown, within, source = (
        design.shares[design.trials == 0].sum(),
        "mapped class",
        "Olofsson et al.",
    )
    if strata is not sample.classes:
        within, source = f"stratum of {strata.maps.name}", "Stehman"
    how = (
        f"From {counts.sum()} reference pixels, assumed to be a random sample within each "
        f"{within}, and not to have trained the map ({source} 2014)."
    )
    if unsampled:
        gap = (
            f"No reference label lies in {', '.join(unsampled)}, {100 * unknown:.3g} % of the map. "
            "That ground could be anything, and "
        )
        gap += "leaves no figure." if unknown > _MOST_UNSAMPLED else "the intervals include that."
        warn(gap)
        how += " " + gap
    estimate = Estimate(None, None, None, how, counts.T.tolist(), sites=sites, unscored=unsampled)
    if unknown > _MOST_UNSAMPLED:
        return estimate
    found, (oa, low, high) = measures(surveyed.shares.T), _ends(surveyed.overall, (), 100)
    kappa = float(found["kappa"]) if np.isfinite(found["kappa"]) else None
    beside = by_classes(found["producer"], names)
    return replace(estimate, oa=oa, oa_low=low, oa_high=high, kappa=kappa, **beside)


def _ends(interval: Interval, index: Any, unit: float | None) -> tuple[Any, Any, Any]:
    if unit is None or not np.isfinite(interval.value[index]):
        return None, None, None
    value, low, high = (float(unit * end[index]) for end in vars(interval).values())
    return value, low, high

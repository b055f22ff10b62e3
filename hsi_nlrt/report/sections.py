"""A result in brief: the lines and tables that a terminal or a notebook shows."""

from collections.abc import Callable
from typing import Any

from ..base.memory import format_size
from ..core.grid import describe_shape
from ..io.labels.picked import WHY
from ..pipeline.findings import (
    Assessment,
    CacheState,
    CubeFacts,
    Denoised,
    Description,
    Evaluation,
    FeatureStudy,
    Findings,
    Mapped,
    NamedScenes,
    Picked,
    SceneSummary,
)
from . import tables
from .assessment import area_estimates, class_accuracies, paired_classes
from .tables import Table, number

_SHOWN_RANKS = 16
_SHOWN_BANDS = 8
_SHOWN_DOUBTS = 10
_SHOWN_POINTS = 40
_SHOWN_SCENES = 20


def _scene_line(scene: SceneSummary) -> str:
    used = f", {scene.bands_used} bands used" if scene.bands_used else ""
    if scene._is_set:
        return scene.name + used
    return f"{scene.name}: {describe_shape(scene.shape)}{used}"


def _evaluation(data: Evaluation) -> list[Table | str]:
    best = tables.headline(data)
    parts: list[Table | str] = [
        _scene_line(data.scene),
        tables.approximation_table(data.approximations),
        tables.accuracy_table(data),
    ]
    if data.command == "compare":
        parts.append(tables.difference_table(data))
    parts += [
        "\nControls: raw is k-NN on the spectra, "
        + "coordinates is k-NN on row and column alone, " * (not data.scene._is_set)
        + "and logistic is logistic regression on the spectra.",
        f"{best.method}, {best.classifier}, {tables.size_name(best)}: OA "
        f"{tables.with_interval(best.oa)}, AA {tables.with_interval(best.aa)}, kappa "
        f"{tables.with_interval(best.kappa, '.3f')}. {tables.weakest_class(data, best)}",
    ]
    return parts + ([f"\n{data.caution}"] if data.caution else [])


def _features(data: FeatureStudy) -> list[Table | str]:
    parts: list[Table | str] = [
        _scene_line(data.scene),
        tables.ranking_table(data, _SHOWN_RANKS),
        tables.band_table(data, _SHOWN_BANDS),
    ]
    return parts + ([tables.feature_accuracy_table(data)] if data.accuracy else [])


def _map(data: Mapped) -> list[Table | str]:
    parts: list[Table | str] = [_scene_line(data.scene), tables.area_table(data.results)]
    several = len(data.scenes) > 1
    parts += [tables.scene_table(data, _SHOWN_SCENES), ""] if several else [""]
    if data.unfamiliar_percent is not None and not several:
        known = "the library" if data._of_library else "any training pixel"
        parts.append(f"{data.unfamiliar_percent:.0f} % of the scene is unlike {known}.")
    others = data.new_scene_estimate
    where = " in the labelled scenes" * (several and not data._of_library)
    estimate = data.estimate
    if estimate is not None and estimate.oa is None:
        parts.append(f"Estimated accuracy{where}: none. The warning says what to add.")
    elif estimate is not None:
        parts += [
            f"Estimated accuracy{where}: {estimate.oa:.1f} % (95 % interval "
            f"{estimate.oa_low:.1f} to {estimate.oa_high:.1f}); kappa "
            f"{number(estimate.kappa, '.3f')}. {tables.of_classes(estimate)}",
            estimate.how,
        ]
    if others is not None and others.oa is not None:
        interval = f"95 % interval {others.oa_low:.1f} to {others.oa_high:.1f}"
        figure = f"{others.oa:.1f} % ({interval}). {tables.of_classes(others)}"
        parts += [f"\nIn a scene with no label: {figure}", others.how]
    elif others is not None and several and not data._of_library:
        parts.append("\n" + others.how)
    if estimate is not None and estimate.doubtful:
        parts.append(tables.doubt_table(estimate.doubtful, _SHOWN_DOUBTS))
    return parts


def _picked(data: Picked) -> list[Table | str]:
    if data.strata is not None:
        lines = [[s.name, *map(str, (s.value, s.pixels, s.points))] for s in data.strata]
        table = Table("Points by mapped class", ["Class", "Value", "Pixels", "Points"], lines)
        advice = "Fill in each point's class without looking at the map, and then run assess."
    else:
        named, shown = data.next_scene is not None, data.results[:_SHOWN_POINTS]
        lines = [
            [*[str(p.scene)] * named, p.to_fill[WHY], str(p.row), str(p.column)] for p in shown
        ]
        table = Table(
            "Pixels to label next", [*["Scene"] * named, "Why", "Row", "Column"], lines, 1 + named
        )
        advice = "Fill in their classes, and give that file as one more --labels."
        advice += f" The scene that needs labels most is {data.next_scene}." * named
    return [_scene_line(data.scene), table, f"\n{len(data.results)} points. {advice}"]


def _assessment(data: Assessment) -> list[Table | str]:
    estimate, headline = data.estimate, "Overall accuracy: none."
    if estimate.oa is not None:
        interval = f"95 % interval {estimate.oa_low:.1f} to {estimate.oa_high:.1f}"
        headline = f"Overall accuracy: {estimate.oa:.1f} % ({interval}). "
        headline += tables.of_classes(estimate)
    parts: list[Table | str] = [
        paired_classes(data),
        area_estimates(data),
        class_accuracies(data),
        "\n" + headline,
        estimate.how,
    ]
    return [_scene_line(data.scene), *parts, *filter(None, [data.caution])]


def _info(data: Description) -> list[Table | str]:
    scene, file = data.scene, data.scene.facts
    assert file is not None
    facts: dict[str, object] = {
        "Type": file.dtype,
        "Range": file.range and "{:g} to {:g}".format(*file.range),
    }
    if isinstance(file, CubeFacts):
        if centres := [centre for centre in file.wavelengths or () if centre > 0]:
            facts["Wavelengths"] = f"{min(centres):g} to {max(centres):g} nm"
        if scale := file.scale:
            facts["Scale factor"] = f"{scale[0]:g}" if len(set(scale)) == 1 else "one for each band"
        if file.transform:
            facts["Transform"] = ", ".join(f"{term + 0:.10g}" for term in file.transform)
        facts |= {"CRS": file.crs, "Nodata": file.nodata, "Valid pixels": scene.valid_pixels}
        facts |= {"Negative values": scene.negative_values, "Credit": scene.credit}
    parts: list[Table | str] = [_scene_line(scene)]
    parts += [
        f"  {name + ':':17}{value}" for name, value in facts.items() if value not in (None, "")
    ]
    parts += [f"  Would drop:      {d.bands} ({d.reason})" for d in scene.bands_dropped or ()]
    return parts + ([tables.area_table(data.results)] if data.results else [])


def _denoised(data: Denoised) -> list[Table | str]:
    return [_scene_line(data.scene), tables.approximation_table(data.results)]


def _scenes(data: NamedScenes) -> list[Table | str]:
    lines = [
        [
            r.name,
            r.title,
            "x".join(map(str, r.shape)),
            str(r.classes or "-"),
            "yes" if r.ready else "no",
        ]
        for r in data.results
    ]
    table = Table("Named scenes", ["Name", "Scene", "Shape", "Classes", "Here"], lines, 2)
    return [table, f"\nOthers are downloaded on first use, into {data.folder}"]


def _cache(data: CacheState) -> list[Table | str]:
    removed = f"Removed {data.removed} entries.\n" if data.removed else ""
    size = f"{format_size(data.bytes)} of at most {format_size(data.limit_bytes)}"
    return [f"{removed}{data.folder}: {data.entries} entries, {size}"]


_SECTIONS: dict[type, Callable[[Any], list[Table | str]]] = {
    Evaluation: _evaluation,
    FeatureStudy: _features,
    Mapped: _map,
    Picked: _picked,
    Assessment: _assessment,
    Denoised: _denoised,
    Description: _info,
    NamedScenes: _scenes,
    CacheState: _cache,
}


def sections_of(findings: Findings) -> list[Table | str]:
    return _SECTIONS[type(findings)](findings)

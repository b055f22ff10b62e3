"""A row of figures for each mapped scene, and what a user should hear about them."""

from ... import settings
from ...base.digest import some_of
from ...base.events import note, warn
from ...io.sets.members import Failure
from ...learning.adaptation import describe_light
from ...preprocess.light import AS_IS
from ..findings import MappedScene
from .areas import Areas
from .class_map import MapFigures

# A warning needs this many points more of unfamiliar ground than the labelled scenes had.
_MORE_UNFAMILIAR = 15
_NAMED_FAILURES = 50
_WEAK_MEAN = 60


def scene_row(
    name: str,
    shape: tuple[int, ...],
    figures: list[MapFigures],
    is_labelled: bool,
    usual: float | None,
) -> MappedScene:
    """From the members that hold its parts. `usual` is the unfamiliar % of the labelled scenes."""
    own = [each.parts[name] for each in figures]
    areas = sum((each.areas for each in own), Areas.none(len(own[0].areas.pixels)))
    pixels = max(1, sum(areas.pixels))
    after = sum(each.unfamiliar_pixels for each in own) / pixels
    before = sum(each.unmatched * sum(each.parts[name].areas.pixels) for each in figures) / pixels
    is_hidden = before > settings.OTHER_LIGHT and list(figures[0].light) != [AS_IS]
    is_unlike = is_hidden or 100 * after > (usual or 0) + _MORE_UNFAMILIAR
    return MappedScene(
        name,
        shape,
        labelled=is_labelled,
        unfamiliar_percent=None if usual is None else 100 * max(before, after),
        doubtful=usual is not None and not is_labelled and is_unlike,
        light={kind: round(weight, 3) for kind, weight in figures[0].light.items()},
        pixels=areas.pixels,
        hectares=areas.hectares,
    )


def announce_weak_model(new_scene_aa: float | None) -> None:
    """Classes that are mistaken for each other are still familiar, so no other warning tells."""
    if new_scene_aa is not None and new_scene_aa < _WEAK_MEAN:
        warn(
            "Expect many errors in a scene with no label, however familiar it looks. When labelled "
            f"scenes were held out, the mean of the classes was only {new_scene_aa:.0f} %. Label "
            "each class in more scenes."
        )


def announce_scenes(
    rows: list[MappedScene], failed: list[Failure], usual: float | None, of_library: bool
) -> None:
    adapted = [row for row in rows if list(row.light) != [AS_IS]]
    if adapted and all(row.light == adapted[0].light for row in adapted):
        which = (
            "All scenes" if len(adapted) == len(rows) > 1 else some_of([r.scene for r in adapted])
        )
        note(
            f"{which}: to correct for different illumination, {describe_light(adapted[0].light)}. "
            "See `adapt`."
        )
    elif adapted:
        note(
            f"{some_of([row.scene for row in adapted])} are normalised to the illumination of the "
            "labelled scene, where that makes them more similar. See `adapt`."
        )
    if usual is None:
        note(
            "This model is from an earlier release: its confidence is not a probability, and it "
            "cannot tell whether a scene is like its own. Train it again for both."
        )
    if doubtful := sorted(
        (r for r in rows if r.doubtful), key=lambda r: -(r.unfamiliar_percent or 0)
    ):
        first, *others = doubtful
        more = f" So is much of {some_of([row.scene for row in others], 10)}." * bool(others)
        share = f"{first.unfamiliar_percent:.0f} % of {first.scene}"
        advice = "Do not trust such a map: label that scene, and classify it."
        if list(first.light) != [AS_IS]:
            advice = (
                "Normalising corrects for other light, but it also hides change on the ground. "
                "Do not trust such a map unchecked: label that scene, and classify it."
            )
        warn(
            f"{share} is unlike every spectrum of the library, and every mixture of them.{more} "
            "The library may lack a material. `min_confidence=0.01` leaves such pixels "
            "unclassified."
            if of_library
            else f"{share} is unlike anything that the model was trained on, against {usual:.0f} % "
            f"where it had labels.{more} The season, the illumination or the calibration may "
            f"differ. {advice}"
        )
    for each in failed[:_NAMED_FAILURES]:
        warn(f"{each.scene} is not mapped. {each.error}")
    if rest := [each.scene for each in failed[_NAMED_FAILURES:]]:
        warn(f"These are not mapped either: {', '.join(rest)}.")

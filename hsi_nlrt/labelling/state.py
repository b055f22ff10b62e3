"""What the page is told of a session, as plain values."""

import json
from collections import Counter
from typing import Any

import numpy as np

from ..base.arrays.colors import hex_color
from ..base.options import with_flags
from ..base.plain import as_plain
from ..io.labels.picked import CORRECTION
from ..pipeline.options import NAMES
from .editing.entries import PAINTED, Entry, shapes_of
from .model.accuracy import START
from .session import Session


def for_page(message: str) -> str:
    """The page is started by a command, so it spells options as flags."""
    return with_flags(message, NAMES).replace("`", "")


def about(session: Session, index: int) -> dict[str, Any]:
    """What never changes while this member is shown."""
    return session.shown(index).about() | {
        "scene": index,
        "file": session.ledger.file.path.name,
        "blind": session.editor.is_blind,
    }


def state(session: Session, index: int) -> dict[str, Any]:
    """The entries and the suggestions are those of this member."""
    with session.lock:
        session.notice_outside_edits()
        live, editor = session.live, session.editor
        columns, is_busy = session.members[index].grid.shape[1], live.is_busy
        scenes, accuracy = _scenes(session), live.accuracy
        failures = [f"{each.scene} cannot be opened. {each.error}" for each in session.failed]
        warnings = [*failures, *filter(None, [live.problem]), *session.warnings]
        estimate = as_plain(accuracy.estimate)
        is_first_training = is_busy and accuracy.lacking == START and len(session.labels.names) > 1
        return {
            "version": session.version,
            "revision": session.revision,
            "scene": index,
            "scenes": scenes,
            "neediest": sorted(range(len(scenes)), key=lambda at: _need(scenes[at]), reverse=True),
            "classes": _classes(session),
            "entries": _entries(session, index),
            "disputed": session.disputed(index).tolist(),
            "suggestions": [
                {"row": pixel // columns, "column": pixel % columns, "why": why}
                for pixel, why in session.suggestions.get(index, {}).items()
            ],
            "polygons": session.ledger.holds_polygons,
            "undo": bool(editor.done),
            "redo": bool(editor.undone),
            "busy": is_busy,
            "surveying": live.is_surveying,
            "estimate": estimate and estimate | {"how": for_page(estimate["how"])},
            "lacking": "" if is_first_training else for_page(accuracy.lacking),
            "doubts": accuracy.doubts,
            "warnings": list(map(for_page, warnings)),
        }


def ids_by_member(session: Session) -> list[set[str]]:
    return [{entry.id for entry in entries} for entries in session.ledger.by_member]


def changes_since(session: Session, before: list[set[str]]) -> dict[str, Any]:
    """The members whose labels have changed, and the ids that are new."""
    pairs = list(zip(before, ids_by_member(session), strict=True))
    return {
        "scenes": [index for index, (old, new) in enumerate(pairs) if old != new],
        "ids": sorted(each for old, new in pairs for each in new - old),
    }


def _classes(session: Session) -> list[dict[str, Any]]:
    labels, pixels = session.labels, Counter[str]()
    for tally in labels.tallies:
        for value, count in tally.counts.items():
            pixels[labels.names[value]] += count
    features = Counter(entry.name.casefold() for entry in session.ledger.reading.own)
    every = Counter(entry.name.casefold() for entry in session.ledger.features)
    return [
        {
            "name": name,
            "color": hex_color(color),
            "pixels": pixels[name],
            "features": features[name.casefold()],
            "elsewhere": every[name.casefold()] - features[name.casefold()],
            "fixed": name in session.editor.fixed,
        }
        for name, color in session.classes.colors.items()
    ]


def _entries(session: Session, index: int) -> list[dict[str, Any]]:
    import shapely

    entries = [entry for entry in session.ledger.by_member[index] if entry.shape]
    shapes = shapely.transform(shapes_of(entries), lambda corners: corners.round(3))
    return [
        {
            "id": entry.id,
            "name": session.classes.spelling(entry.name),
            "shape": json.loads(text),
            "picked": _is_picked(entry),
            "layer": layer,
        }
        for entry, text, layer in zip(
            entries, shapely.to_geojson(shapes), _layers(entries), strict=True
        )
    ]


def _layers(entries: list[Entry]) -> list[int]:
    """The order of drawing: areas, then corrections, then points, unless a correction hides one."""
    import shapely

    shapes, names = shapes_of(entries), np.array([entry.name.casefold() for entry in entries])
    corners = np.floor(shapely.bounds(shapes)).reshape(-1, 4)
    is_point = (corners[:, :2] == corners[:, 2:]).all(axis=1)
    corrects = np.array([entry.picked_by == CORRECTION for entry in entries], bool)
    layers = 2 * is_point + corrects
    areas, points = np.flatnonzero(layers == 1), np.flatnonzero(is_point & ~corrects)
    centres = shapely.points(corners[points, :2] + 0.5)
    area, point = shapely.STRtree(centres).query(shapes[areas], "intersects")
    area, point = areas[area], points[point]
    layers[point[(names[point] != names[area]) & (names[point] != "")]] = 0
    return list(layers.tolist())


def _is_picked(entry: Entry) -> bool:
    return entry.picked_by not in ("", CORRECTION, PAINTED)


def _scenes(session: Session) -> list[dict[str, Any]]:
    """Of the `points` of a walk, the `waiting` have no class yet."""
    labels, shares, found = session.labels, session.live.unfamiliar, []
    for index, (member, tally) in enumerate(zip(session.members, labels.tallies, strict=True)):
        share, entries = shares.get(index), [e for e in session.ledger.by_member[index] if e.shape]
        found.append(
            {
                "name": member.name,
                "pixels": [[labels.names[value], count] for value, count in tally.counts.items()],
                "points": sum(_is_picked(entry) or not entry.name for entry in entries),
                "waiting": sum(not entry.name for entry in entries),
                "unfamiliar": None if share is None or isinstance(share, str) else 100 * share,
                "error": for_page(share) if isinstance(share, str) else None,
            }
        )
    return found


def _need(scene: dict[str, Any]) -> tuple[float, ...]:
    """Points that wait come first. Then the unfamiliar share counts, and then having few labels."""
    labelled = sum(count for _, count in scene["pixels"])
    return not scene["error"], bool(scene["waiting"]), round(scene["unfamiliar"] or 0), -labelled

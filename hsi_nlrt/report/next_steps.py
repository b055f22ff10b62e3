"""What to do after a run, with commands that work when they are pasted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ..base.digest import some_of
from ..base.options import declared_in
from ..base.shell import command_line
from ..io.options import ReadOptions
from ..pipeline.findings import Assessment, Evaluation, FeatureStudy, Mapped, Outcome
from ..pipeline.options import options_of
from ..settings import USUAL_UNFAMILIAR

# The options that say how a scene is read, and so hold for the next command too.
_CARRIED = (*declared_in(ReadOptions), "drop_bands")
_WIDE_INTERVAL = 20  # points


@dataclass(frozen=True)
class Step:
    text: str
    command: str


@dataclass(frozen=True)
class _Given:
    """The run's arguments as words, by name. A Python object has none, and gets a placeholder."""

    words: Mapping[str, Sequence[str] | None]
    first: str = "SCENE"

    @property
    def scene(self) -> Sequence[str]:
        return self.words.get("scene") or [self.first]

    @property
    def labels(self) -> Sequence[str]:
        own = self.words.get("labels", [])
        return ["--labels", "LABELS"] if own is None else own

    def on_scene(self, command: str, *more: str) -> str:
        """With the run's first argument, and the options that say how to read it."""
        carried: list[str] = []
        for name, option in options_of(command).items():
            if name in _CARRIED and name in self.words:
                own = self.words[name]
                carried += [option.flag, name.upper()] if own is None else own
        return command_line(command, *self.scene, *carried, *more)


def next_steps(outcome: Outcome) -> list[Step]:
    data, given = outcome.findings, _Given(outcome._words)
    if isinstance(data, Mapped):
        return _after_mapping(data, given)
    if isinstance(data, Assessment):
        return _after_assessing(data, _Given(outcome._words, "MAP"))
    assert isinstance(data, Evaluation | FeatureStudy)
    if not data.classes:
        text = "Label some places of each class in your browser. A map is made as you go."
        return [Step(text, given.on_scene("label", "--labels", _unused("labels", ".geojson")))]
    out = _unused("maps") if data.scene._is_set else _unused("map", ".tif")
    more = (*given.labels, "--out", out, "--report", _unused("map_report"))
    return [Step("Make a map from all the labels.", given.on_scene("classify", *more))]


def _after_mapping(data: Mapped, given: _Given) -> list[Step]:
    if need := _need_of_labels(data):
        points = _unused("suggested", ".csv")
        return [
            Step(
                f"{need} Find the pixels most worth labelling.",
                given.on_scene("suggest", *given.labels, "--out", points),
            ),
            Step(
                f"Label them. Then repeat the run, with --labels {points} added.",
                given.on_scene("label", *given.labels, "--labels", points),
            ),
        ]
    maps, points = (given.words.get("out") or ["MAP"])[-1], _unused("sample", ".csv")
    maps = "./" * maps.startswith("-") + maps
    return [
        Step(
            "For an accuracy and areas to publish, draw a random sample of the finished map.",
            command_line("sample", maps, "--out", points),
        ),
        Step(
            "Label its points, without looking at the map.",
            _Given(_of_cube(given.words)).on_scene("label", "--labels", points),
        ),
        Step(
            "Assess the map with them.",
            command_line("assess", maps, "--labels", points, "--out", _unused("assessment")),
        ),
    ]


def _need_of_labels(data: Mapped) -> str | None:
    """Why the map should get more labels before it is assessed."""
    estimate = data.estimate
    if doubtful := [row.scene for row in data.scenes if row.doubtful]:
        return f"Some scenes are unlike the labels: {some_of(doubtful)}."
    if data._of_library:
        return "A library alone is checked against nothing on this ground."
    if estimate is None or estimate.oa is None or estimate.unscored:
        return "There are too few labelled places to test every class."
    if (data.unfamiliar_percent or 0) > 2 * 100 * USUAL_UNFAMILIAR:
        return "Much of the ground is unlike any label."
    if (estimate.oa_high or 0) - (estimate.oa_low or 0) > _WIDE_INTERVAL:
        return "The accuracy's interval is wide."
    return None


def _after_assessing(data: Assessment, given: _Given) -> list[Step]:
    out = "--out", _unused("sample", ".csv")
    if data.caution or data.estimate.oa is None or data.estimate.unscored:
        text = "Do not publish these figures. Draw a random sample, label it, and assess with that."
        return [Step(text, given.on_scene("sample", *out))]
    text = "Report the corrected areas with their intervals. Four times the points halve those."
    return [Step(text, given.on_scene("sample", "--count", str(4 * data.points.used), *out))]


def _of_cube(words: Mapping[str, Sequence[str] | None]) -> dict[str, Sequence[str] | None]:
    """Without the options that describe the run's own files of labels."""
    of_labels = ("class_field", "layer", "labels_crs", "labels_variable", "unlabelled", "encoding")
    return {name: own for name, own in words.items() if name not in of_labels}


def _unused(stem: str, suffix: str = "") -> str:
    """A pasted command must replace no file."""
    names = (stem + f"_{number}" * (number > 1) + suffix for number in count(1))
    return next(name for name in names if not Path(name).exists())

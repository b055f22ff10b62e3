"""Recipes: the settings of every stage, from a TOML file and from options."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any

from ..base.errors import FileError, InputError, OptionError, unknown
from ..base.events import note
from ..base.files import PathLike, bundled
from ..base.text import check_keys, read_toml
from ..learning.classifiers import CLASSIFIERS
from ..learning.splits import SPLITS, Size
from ..preprocess.scaling import SCALINGS
from ..tensor.checks import is_count
from ..tensor.methods import METHODS
from ..tensor.ranks import RankSpec, parse_rank

FORMAT = 1
FEATURES = ("singular", "spatial", "spectra")
SCENE_RANKS = ("scaled", "spectral")
_BUNDLED = ("paper", "best")


@dataclass(frozen=True)
class Recipe:
    """The fields are the recipe's keys. Those without a default take it from paper.toml."""

    scaling: str
    method: Any
    rank: RankSpec
    features: Any
    classifier: Any
    neighbors: tuple[int, ...]
    smoothing: bool
    split: str
    samples: tuple[int, ...] | str
    trials: int
    seed: int
    fraction: tuple[float, ...] = ()
    drop_bands: str = "auto"
    tol: float | None = None
    max_iter: int | None = None
    components: int | None = None
    block_size: int | None = None
    buffer: int | None = None

    @property
    def sizes(self) -> tuple[Size, ...]:
        return (None,) if isinstance(self.samples, str) else (*self.samples, *self.fraction)

    def settings(self) -> dict[str, Any]:
        """Plain values. A user's own function or estimator appears as its description."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return dict(json.loads(json.dumps(values, default=describe)))


KEYS = tuple(field.name for field in fields(Recipe))


def describe(stage: Any) -> str:
    """A stage's name, whether it is built in or the user's own."""
    if isinstance(stage, str):
        return stage
    return str(getattr(stage, "__name__", None) or " ".join(repr(stage).split()))


def to_toml(settings: dict[str, Any]) -> str:
    given = {"format": FORMAT} | {key: v for key, v in settings.items() if v is not None}
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in given.items())


def load_recipe(recipe: PathLike, options: dict[str, Any]) -> Recipe:
    """Options override the recipe, and the recipe overrides its `base`."""
    check_keys(options, KEYS, "option")
    base, own = str(recipe), {}
    if base not in _BUNDLED:
        path = Path(recipe).expanduser()
        if not path.is_file():
            if path.suffix or len(path.parts) > 1:
                raise FileError(f"{recipe}: no such recipe file.")
            raise unknown("recipe", base, _BUNDLED)
        own = read_toml(path, FORMAT)
        base = _choice(_BUNDLED)(own.pop("base", "paper"), f"base in {path}:")
        own = _parsed(own, path)
    path = bundled("pipelines") / f"{base}.toml"
    values, chosen = _parsed(read_toml(path, FORMAT), path), set[str]()
    for layer in (own, _parsed({k: v for k, v in options.items() if v is not None}, None)):
        if layer.keys() & {"samples", "fraction"}:  # either replaces both
            values |= {"samples": (), "fraction": ()}
        values |= layer
        chosen |= layer.keys()
    return Recipe(**_consistent(values, chosen))


def _consistent(values: dict[str, Any], chosen: set[str]) -> dict[str, Any]:
    if values["split"] == "fixed" and not chosen & {"samples", "fraction"}:
        values["samples"] = "all"
    if values["samples"] == "all":
        if values["split"] != "fixed" or values.get("fraction"):
            raise OptionError("samples 'all' goes with --split fixed, and with no fraction.")
        if "trials" in chosen and values["trials"] > 1:
            note("With all the training labels there is only one split, so one trial is run.")
        values["trials"] = 1
    elif not values["samples"] and not values.get("fraction"):
        raise OptionError("samples is empty. Give labels per class, such as --samples 10,20.")
    if values["split"] != "blocks" and any(
        values.get(k) is not None for k in ("block_size", "buffer")
    ):
        raise OptionError("--block-size and --buffer go with --split blocks.")
    if values["features"] != "singular" and values.get("components"):
        raise OptionError("--components goes with --features singular.")
    if values["smoothing"] and values["features"] != "spatial":
        if "smoothing" in chosen:
            raise OptionError("--smoothing needs the edges that --features spatial finds.")
        values["smoothing"] = False
    if not values["neighbors"]:
        raise OptionError("neighbors is empty. Give one or more, such as --neighbors 1,3,5.")
    return values


def _parsed(table: dict[str, Any], path: Path | None) -> dict[str, Any]:
    check_keys(table, KEYS, f"key in {path}:")
    try:
        return {key: _PARSERS[key](value, key) for key, value in table.items()}
    except InputError as error:
        if path is None:
            raise
        raise OptionError(f"{path}: {error}") from error


Parser = Callable[[Any, str], Any]


def _choice(names: Iterable[str], *, or_function: bool = False) -> Parser:
    def parse(value: Any, key: str) -> Any:
        if or_function and callable(value):
            return value
        if not isinstance(value, str) or value.strip().lower() not in names:
            raise unknown(key, value, names)
        return value.strip().lower()

    return parse


def _count(least: int) -> Parser:
    def parse(value: Any, key: str) -> int:
        if isinstance(value, str) and re.fullmatch(r"\s*\d{1,18}\s*", value):
            value = int(value)
        if not is_count(value, least):
            raise OptionError(f"{key} must be a whole number, {least} or more; got {value!r}.")
        return int(value)

    return parse


def _between(low: float, high: float, example: str) -> Parser:
    def parse(value: Any, key: str) -> float:
        try:
            number = float(value) if isinstance(value, str | Real) else low
        except ValueError:
            number = low
        if not low < number < high:
            raise OptionError(
                f"{key} must lie between {low:g} and {high:g}, like {example}; got {value!r}."
            )
        return number

    return parse


def listed(value: Any) -> list[Any]:
    """Items typed with commas or spaces, or passed as a list or alone."""
    if isinstance(value, str):
        return re.findall(r"[^,;\s\[\]()]+", value)
    return list(value) if isinstance(value, Iterable) else [value]


def _list_of(parse_item: Parser) -> Parser:
    return lambda value, key: tuple(sorted({parse_item(item, key) for item in listed(value)}))


def _samples(value: Any, key: str) -> Any:
    if any(re.search(r"^0?\.\d|%", str(item)) for item in listed(value)):
        raise OptionError(f"{key} counts labels; for a share of each class, use --fraction 0.1.")
    return "all" if listed(value) == ["all"] else parse_counts(value, key)


def _flag(value: Any, key: str) -> bool:
    if not isinstance(value, bool):
        raise OptionError(f"{key} must be true or false; got {value!r}.")
    return value


def _bands(value: Any, key: str) -> str:
    """Checked against the scene, once that is open."""
    text = value if isinstance(value, str) else ",".join(map(str, listed(value)))
    return text.strip().lower() or "none"


def _classifier(value: Any, key: str) -> Any:
    # A recipe may come from anyone, so it can name scikit-learn's classifiers and no other code.
    if isinstance(value, str) and re.fullmatch(r"sklearn\.[a-z][a-z_]*\.[A-Z]\w*", value):
        from sklearn.base import ClassifierMixin

        module, _, name = value.rpartition(".")
        try:
            found = getattr(import_module(module), name)
            if issubclass(found, ClassifierMixin):
                return found()
        except (ImportError, AttributeError, TypeError):
            pass
        raise OptionError(f"{key}: {value} is not a classifier that works with its defaults.")
    if hasattr(value, "fit") and hasattr(value, "predict") and not isinstance(value, type):
        return value
    return _choice(CLASSIFIERS)(value, key)


parse_counts = _list_of(_count(1))
parse_method = _choice([*METHODS, "none"], or_function=True)

_PARSERS: dict[str, Parser] = {
    "scaling": _choice(SCALINGS),
    "method": parse_method,
    "rank": lambda value, _: parse_rank(value, SCENE_RANKS),
    "features": _choice(FEATURES, or_function=True),
    "classifier": _classifier,
    "neighbors": parse_counts,
    "smoothing": _flag,
    "split": _choice(SPLITS),
    "samples": _samples,
    "trials": _count(1),
    "seed": _count(0),
    "fraction": _list_of(_between(0, 1, "0.1")),
    "drop_bands": _bands,
    "tol": _between(0, 1, "1e-5"),
    "max_iter": _count(1),
    "components": _count(1),
    "block_size": _count(1),
    "buffer": _count(0),
}

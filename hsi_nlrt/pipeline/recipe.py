"""Recipes: the settings of every stage, from a TOML file and from options."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..base.errors import FileError, InputError, OptionError, unknown
from ..base.events import note, warn
from ..base.files import PathLike, bundled
from ..base.options import checked, chosen, declared_in
from ..base.text import check_keys, read_toml
from ..learning.classifiers.estimator_text import write_estimator
from ..settings import FOLDS
from ..tensor.outside import method_name
from .options import Recipe

FORMAT = 1
KEYS = tuple(declared_in(Recipe))
BUNDLED = ("paper", "best")


def load_recipe(recipe: PathLike, options: Mapping[str, Any]) -> Recipe:
    """Options override the recipe, and the recipe overrides its `base`."""
    base, own = (str(recipe), {}) if str(recipe) in BUNDLED else _read_own(recipe)
    path = bundled("pipelines") / f"{base}.toml"
    values, given = _checked_file(read_toml(path, FORMAT), path), set[str]()
    for layer in (own, checked(Recipe, options)):
        if layer.keys() & {"samples", "fraction"}:  # either replaces both
            values |= {"samples": (), "fraction": ()}
        values |= layer
        given |= layer.keys()
    _check_needs(values, given)
    for name in ("rank", "tol", "max_iter"):
        if values["method"] == "none" and options.get(name) is not None:
            note(f"`{name}` is not used with `method='none'`.")
    _settle_sizes(values, given)
    return Recipe(**values)


def load_map_recipe(recipe: PathLike, options: Mapping[str, Any]) -> Recipe:
    """For one model. It has no controls, and one k."""
    loaded = load_recipe(recipe, options)
    if options.get("neighbors") is not None and loaded.classifier != "knn":
        warn("`neighbors` is not used. It goes with `classifier='knn'`.")
    elif options.get("neighbors") is not None and len(loaded.neighbors) > 1:
        note(f"A map has one k, so of `neighbors` only {loaded.neighbors[0]} is used.")
    return loaded


def settings_of(recipe: Recipe) -> dict[str, Any]:
    """Plain values. A user's own function or estimator appears as its description."""
    values = {key: getattr(recipe, key) for key in KEYS}
    values |= {key: method_name(values[key]) for key in ("method", "features")}
    if not isinstance(recipe.classifier, str):
        values["classifier"] = write_estimator(recipe.classifier)
    return {key: list(v) if isinstance(v, tuple) else v for key, v in values.items()}


def to_toml(settings: dict[str, Any]) -> str:
    given = {"format": FORMAT} | {key: v for key, v in settings.items() if v is not None}
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in given.items())


def _read_own(recipe: PathLike) -> tuple[str, dict[str, Any]]:
    """A recipe file's base, and its own keys."""
    path = Path(recipe).expanduser()
    if not path.is_file():
        if path.suffix or len(path.parts) > 1:
            raise FileError(f"{recipe}: no such recipe file.")
        raise unknown("recipe", str(recipe), BUNDLED)
    table = read_toml(path, FORMAT)
    base = chosen(f"base in {path}:", table.pop("base", "paper"), BUNDLED)
    return base, _checked_file(table, path)


def _checked_file(table: dict[str, Any], path: Path) -> dict[str, Any]:
    check_keys(table, KEYS, f"key in {path}:")
    try:
        return checked(Recipe, table)
    except InputError as error:  # in a file they are keys, not flags
        raise OptionError(f"{path}: {str(error).replace('`', '')}") from error


def _check_needs(values: dict[str, Any], given: set[str]) -> None:
    for name, each in declared_in(Recipe).items():
        value = values.get(name)
        if each.needs is None or value is None or value is False:
            continue
        other, wanted = each.needs
        if values[other] != wanted and name in given:
            raise OptionError(f"`{name}` goes with `{other}={wanted!r}`.")
        if values[other] != wanted:  # a switch that only the base recipe turned on
            values[name] = False


def _settle_sizes(values: dict[str, Any], given: set[str]) -> None:
    for name in ("neighbors", "samples", "fraction"):
        if isinstance(values.get(name), tuple):
            values[name] = tuple(sorted(set(values[name])))
    if values["split"] in ("fixed", "scenes") and not given & {"samples", "fraction"}:
        values["samples"] = "all"
    if values["samples"] == "all":
        if values["split"] not in ("fixed", "scenes") or values.get("fraction"):
            raise OptionError(
                "`samples='all'` goes with `split='fixed'` or `split='scenes'`, and with no "
                "`fraction`."
            )
        if values["split"] == "scenes":
            values["trials"] = values["trials"] if "trials" in given else FOLDS
        else:
            if "trials" in given and values["trials"] > 1:
                note("With all the training labels there is only one split, so one trial is run.")
            values["trials"] = 1
    elif not values["samples"] and not values.get("fraction"):
        raise OptionError("`samples` is empty. Give labels per class, such as 10,20.")
    if not values["neighbors"]:
        raise OptionError("`neighbors` is empty. Give one or more, such as 1,3,5.")

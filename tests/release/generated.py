"""Writes the files that follow from the code: ``python -m tests.release.generated``."""

import inspect
import re
from pathlib import Path
from types import UnionType
from typing import Union, get_args, get_origin

import hsi_nlrt
from hsi_nlrt.base.options import declared_in
from hsi_nlrt.pipeline.options import GROUPS, Recipe
from hsi_nlrt.pipeline.recipe import BUNDLED, load_recipe, settings_of
from tests.release.api_page import api_page

ROOT = Path(__file__).parents[2]
NOTICE = "Written from the declared options by `python -m tests.release.generated`."

INTRODUCTION = f"""<!-- {NOTICE} -->
# Options

Each flag is also a Python keyword, with underscores: `--no-cache` is `no_cache=True`. The options
under "Recipe" are also the keys of a [recipe file](reference.md#recipes).
"""


def stub():
    """Editors read this file, not the signatures that are made when the package is imported."""
    imports = ["import os", "from collections.abc import Callable, Sequence"]
    imports += ["from typing import Any, Literal", ""]
    functions = []
    for name, home in sorted(hsi_nlrt._HOMES.items(), key=lambda item: item[::-1]):
        value = getattr(hsi_nlrt, name)
        if not hasattr(value, "__wrapped__"):
            imports.append(f"from {home} import {name} as {name}")
            continue
        signature = inspect.signature(value)
        lines = []
        for p in signature.parameters.values():
            if p.kind == p.KEYWORD_ONLY and "*" not in lines:
                lines.append("*")
            default = "" if p.default is p.empty else f" = {p.default!r}"
            lines.append(f"{p.name}: {_source(p.annotation)}{default}")
        listed = "".join(f"    {line},\n" for line in lines).replace("'", '"')
        returns, summary = signature.return_annotation.__name__, value.__doc__.splitlines()[0]
        functions.append(f'def {name}(\n{listed}) -> {returns}:\n    """{summary}"""\n')
    return "\n".join([f"# {NOTICE}", *imports, "", "__version__: str", "", *functions])


def _source(kind):
    if get_origin(kind) in (Union, UnionType):
        return " | ".join(map(_source, get_args(kind)))
    text = inspect.formatannotation(kind).replace("NoneType", "None")
    return re.sub(r"(typing|collections\.abc)\.", "", text)


def options_page():
    recipes = [settings_of(load_recipe(name, {})) for name in BUNDLED]
    parts = [INTRODUCTION]
    for group in GROUPS:
        defaults = " | ".join(f"In `{name}`" for name in BUNDLED) if group is Recipe else "Default"
        header = f"| Flag | Meaning | {defaults} | Commands |"
        parts += [f"## {group.TITLE}\n", header, "| --- " * (header.count("|") - 1) + "|"]
        for name, option in declared_in(group).items():
            values = [recipe[name] for recipe in recipes] if group is Recipe else [option.default]
            flag = f"`{option.flag} {option.metavar}`".replace(" `", "`")
            if option.kind is bool and group is Recipe:
                flag += f", `--no-{option.flag[2:]}`"
            meaning = option.help
            if option.needs:
                meaning += " Needs `--{} {}`.".format(*option.needs)
            commands = ", ".join(c for c in option.commands if c != "load_scene")
            cells = [flag, meaning, *map(_shown, values), commands]
            parts.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
        parts.append("")
    return "\n".join(parts)


def _shown(value):
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return "" if value is None else str(value)


FILES = {"hsi_nlrt/__init__.pyi": stub, "docs/options.md": options_page, "docs/api.md": api_page}

if __name__ == "__main__":
    for name, make in FILES.items():
        (ROOT / name).write_text(make(), "utf-8")

"""The manual's Python page, from the docstrings."""

import inspect
import re

import hsi_nlrt
from hsi_nlrt.learning.validation.estimate import Estimate
from hsi_nlrt.pipeline.raster import Raster

INTRODUCTION = """<!-- Written from the docstrings by `python -m tests.release.generated`. -->
# Python

These names are public, and keep working in later releases. Every submodule is private. The examples
assume `import numpy as np` and `from hsi_nlrt import *`.
"""
FIRST = ("load_scene", "suggest", "classify", "predict", "sample", "assess", "run", "compare")


def api_page():
    names = sorted(
        hsi_nlrt.__all__, key=lambda name: ((*FIRST, name).index(name), name[0].isupper())
    )
    parts = [_entry(name, getattr(hsi_nlrt, name)) for name in names]
    parts += [
        _entry("A result's estimate", Estimate),
        _entry("A result's map and confidence", Raster),
    ]
    return "\n".join([INTRODUCTION, *parts])


def _entry(title, value):
    lines, options = [f"## {title}\n"], []
    if inspect.isfunction(value):
        parameters = inspect.signature(value).parameters.values()
        if hasattr(value, "__wrapped__"):
            options = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
        shown = [p.replace(annotation=p.empty) for p in parameters if p.name not in options]
        call = str(inspect.Signature(shown))[:-1] + (", **options)" if options else ")")
        lines.append(f"`hsi_nlrt.{title}{call}`\n")
    summary, *sections = re.split(r"\n\n(\w+)\n-{4,}\n", inspect.getdoc(value).replace("``", "`"))
    lines.append(summary + "\n")
    for heading, text in zip(sections[::2], sections[1::2], strict=True):
        lines.append(f"**{heading}**\n\n{_section(heading, text, options)}\n")
    if members := _members(value):
        lines.append("**Members**\n\n" + "\n".join(members) + "\n")
    return "\n".join(lines)


def _section(heading, text, options):
    if heading == "Examples":
        return f"```pycon\n{text}\n```"
    if heading in ("References", "Notes"):
        return text
    items = []
    for head, body in re.findall(r"^(\S.*)((?:\n +.*)*)", text, re.M):
        name, _, kind = head.partition(" : ")
        if name not in options:
            meaning = " ".join(body.split())
            items.append(f"- `{name}`" + f" ({kind})" * bool(kind) + f": {meaning}" * bool(meaning))
    if options and heading == "Parameters":
        items.append(f"- [Options](options.md): {', '.join(f'`{name}`' for name in options)}")
    return "\n".join(items)


def _members(value):
    found = []
    for name, member in vars(value).items() if inspect.isclass(value) else ():
        is_own = inspect.isfunction(member) or isinstance(member, property)
        if is_own and name[0] != "_" and name != "read":
            text = " ".join((member.__doc__ or "").split("\n\n")[0].split()).replace("``", "`")
            found.append(
                f"- `{name}{'()' * inspect.isfunction(member)}`" + f": {text}" * bool(text)
            )
    return found

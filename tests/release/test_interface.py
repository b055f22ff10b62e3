"""interface.json lists what programs may rely on. A release may add to it, and never removes."""

import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np
import pytest
import typer

import hsi_nlrt
from hsi_nlrt.cli import app
from hsi_nlrt.learning.classifiers.kinds import CLASSIFIERS
from hsi_nlrt.pipeline.recipe import KEYS
from hsi_nlrt.tensor.methods import METHODS
from tests.release.generated import FILES, ROOT
from tests.scenes import cli, cli_json, write_scene
from tests.sets.making import few_labels, scenes, write

PINNED = Path(__file__).with_name("interface.json")


def python_names():
    found = {}
    for name in hsi_nlrt.__all__:
        value = getattr(hsi_nlrt, name)
        if inspect.isclass(value):
            fields = (
                [field.name for field in dataclasses.fields(value)]
                if dataclasses.is_dataclass(value)
                else []
            )
            found[name + "."] = sorted(
                {n for n in (*vars(value), *fields) if not n.startswith("_")}
            )
        if inspect.isfunction(value) or name in ("NLRT", "Scene", "SpectralClassifier"):
            parameters = inspect.signature(value).parameters.values()
            found[name + "()"] = [
                p.name + "=" * (p.kind == p.KEYWORD_ONLY)
                for p in parameters
                if not p.name.startswith("_")
            ]
    return found


def returned_names(scene):
    """Of the values that results hand out, whose classes programs do not name."""
    result = hsi_nlrt.classify(scene)
    found = {"Result.map.": vars(type(result.map)), "Result.estimate.": vars(result.estimate)}
    return {
        key: sorted(n for n in names if n[0] != "_" and n != "read") for key, names in found.items()
    }


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
        for name, command in commands.items()
    }


def key_paths(value, prefix=""):
    if isinstance(value, dict):
        return {
            path
            for key, item in value.items()
            for path in {prefix + key} | key_paths(item, f"{prefix}{key}.")
        }
    return (
        {path for item in value for path in key_paths(item, prefix)}
        if isinstance(value, list)
        else set()
    )


def json_keys(scene):
    files, few = (*write_scene(scene), "--drop-bands", 1), ("--samples", 5, "--trials", 2)
    commands = [
        ("run", *files, *few),
        ("compare", *files, *few, "--methods", "nlrt,hosvd"),
        ("features", *files, *few, "--rank", 2),
        ("classify", *files, "--out", "m.tif", "--save-model", "model"),
        ("predict", "model", files[0], "--out", "p.tif"),
        ("suggest", files[0], "--out", "s.csv"),
        ("sample", "m.tif", "--out", "s.csv"),
        ("assess", "m.tif", "--labels", files[2], "--out", "assessed"),
        ("approximate", files[0], "--rank", 3, "--out", "d.hdr"),
        ("info", *files),
        ("scenes",),
        ("cache",),
    ]
    found = {arguments[0]: cli_json(*arguments) for arguments in commands}
    named = scenes(4)
    for name, labels in few_labels(named, 3).items():
        np.save(f"{name}.npy", labels)
    of_set = (write(named), *(word for name in "012" for word in ("--labels", f"s{name}.npy")))
    found["suggest a set"] = cli_json("suggest", *of_set, "--out", "t.csv")
    Path("scenes/damaged.hdr").write_text("ENVI")
    found["classify a set"] = json.loads(cli("classify", *of_set, "--out", "maps", "--json").stdout)
    return {name: sorted(key_paths(each)) for name, each in found.items()}


def interface(scene):
    sections = {
        "python": python_names() | returned_names(scene),
        "flags": flags(),
        "json": json_keys(scene),
    }
    sections["recipe"] = {"keys": KEYS, "methods": METHODS, "classifiers": CLASSIFIERS}
    return {
        f"{section} {name}": " ".join(items)
        for section, found in sections.items()
        for name, items in found.items()
    }


def test_the_public_interface_is_the_pinned_one(scene):
    assert interface(scene) == json.loads(PINNED.read_text())


def test_the_reference_names_every_flag_and_function():
    pages = ("docs/reference.md", "docs/options.md")
    reference = "".join((ROOT / page).read_text("utf-8") for page in pages)
    names = {flag for found in flags().values() for flag in found if flag.startswith("--")}
    assert [name for name in (*names, *hsi_nlrt.__all__) if name not in reference] == []


@pytest.mark.parametrize("name", FILES)
def test_the_generated_files_are_current(name):
    assert (ROOT / name).read_text("utf-8") == FILES[name](), "python -m tests.release.generated"

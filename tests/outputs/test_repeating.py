"""The command that a report prints."""

import html
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer
from sklearn.svm import SVC

import hsi_nlrt
from hsi_nlrt.api.repeating import repeating_command
from hsi_nlrt.cli import app
from hsi_nlrt.pipeline.options import options_of
from tests.outputs.writers import LABELS, QUICK, contents
from tests.scenes import cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="splits words as a POSIX shell")

# As a program may give them. Any other option gets a value by its kind.
VALUES = {
    **{"recipe": "best", "scaling": "noise", "method": "hooi", "methods": ["nlrt", "hooi"]},
    **{"rank": ("full", "full", 8), "features": "spectra", "classifier": SVC(C=10, kernel="poly")},
    **{"adapt": "none", "split": "blocks", "fraction": [0.1, 0.2], "drop_bands": [1, 7]},
    **{"tol": 1e-7, "min_confidence": 0.5, "nodata": -9999, "unlabelled": 0, "band_axis": 0},
    **{"encoding": "cp1251", "memory": 10**9, "smoothing": False, "stack": ["a b.tif", "c,d.tif"]},
}
BY_KIND = {"N": 3, "PIXELS": 3, "LIST": (2, 5), "": True}


@pytest.mark.parametrize("command", ["classify", "run", "compare", "features"])
def test_every_option_comes_back_from_the_command(command):
    options = options_of(command)
    given = {
        n: VALUES.get(n, BY_KIND.get(e.metavar, f"-it's  $my {n}")) for n, e in options.items()
    }
    words = shlex.split(repeating_command(command, ["-a.tif", "b, c.tif"], "l.csv", given))
    parser = typer.main.get_command(app).commands[words[1]]
    parsed = parser.make_context(command, words[2:]).params
    assert (list(parsed["scene"]), list(parsed["labels"])) == (["./-a.tif", "b, c.tif"], ["l.csv"])
    for name, option in options.items():
        value = list(parsed[name]) if option.repeats else parsed[name]
        assert repr(option.check(value)) == repr(option.check(given[name])), name


def test_pasting_it_gives_the_same_files(inputs):
    Path("my data").mkdir()
    scene = shutil.move("cube0.tif", Path("my data").absolute())
    outputs = {"out": "out/m.tif", "areas": "out/a.csv", "report": "report"}
    hsi_nlrt.classify(scene, "labels.tif", objects="objects.tif", **outputs, **QUICK)
    first, page = contents(), Path("report/report.html").read_text("utf-8")
    shutil.rmtree("out")
    words = shlex.split(html.unescape(re.search(r"hsi-nlrt (classify [^<]*)</", page)[1]))
    assert str(Path.cwd()) not in page
    assert (cli(*words).exit_code, contents()) == (0, first)


def test_no_command_is_made_up_for_arrays_and_functions():
    found = repeating_command("run", "cube.tif", LABELS, {"features": lambda cube: cube})
    assert found.startswith("# No command repeats this run")
    assert "labels and features" in found

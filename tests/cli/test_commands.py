import json
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from hsi_nlrt.cli.commands import COMMANDS
from tests.scenes import cli, make_scene, sparse_labels, start, write_scene

POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")


def test_the_main_job():
    command = [sys.executable, "-m", "hsi_nlrt.pipeline", "indian_pines", "--trials", "2", "--json"]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    (folder,) = Path("reports").iterdir()
    assert json.loads((folder / "results.json").read_text()) == printed
    assert (folder / "report.html").stat().st_size > 10**5
    assert len(printed["results"]) == 50


@pytest.mark.parametrize("command", COMMANDS[:-2], ids=lambda command: command.__name__)
def test_help_starts_with_an_example_and_the_options_that_it_uses(command, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    first, _, rest = cli(command.__name__, "--help").output.partition("More options")
    before, example, options = re.split(r"(Example: hsi-nlrt .*)", first)
    assert command.__name__ in example
    assert set(re.findall(r"--[a-z-]+", example)) <= set(re.findall(r"--[a-z-]+", options))
    assert len(re.findall(r"^\W+--[a-z]", options, re.M)) <= 8
    assert before and rest


@pytest.mark.parametrize("arguments", [["hsi_nlrt", "--help"], ["hsi_nlrt.pipeline", "--help"]])
def test_help_imports_no_numeric_library(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "matplotlib", "sklearn"}


def test_every_command_prints_text_or_one_json_object(scene):
    files, few = write_scene(scene), ("--samples", 5, "--trials", 2)
    for arguments, expected in [
        (("run", *files, *few), "coordinates"),
        (("compare", *files, *few, "--methods", "nlrt,hosvd"), "SSIM"),
        (("features", *files, *few), "bands that matter"),
        (("classify", *files, "--out", "m.tif", "--save-model", "model"), "cross-validation"),
        (("predict", "model", files[0], "--out", "p.png"), "Hectares"),
        (("approximate", files[0], "--rank", "auto", "--out", "d.hdr"), "Negativity"),
        (("info", *files), "EPSG:32633"),
        (("scenes",), "pavia_university"),
        (("cache",), "entries"),
    ]:
        assert expected in cli(*arguments).stdout
        assert json.loads(cli(*arguments, "--json").stdout)["command"] == arguments[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "absent.tif"), "absent.tif: no such file"),
        (("run", "."), "no scene is there"),
        (("run", "indian_pines", "--method", "nlrtt"), "Did you mean 'nlrt'"),
        (("run", "indian_pines", "--recipe", "bst"), "Did you mean 'best'"),
        (("run", "indian_pines", "--samples", "ten"), "--samples must be"),
        (("run", "indian_pines", "--rank", "200,16,16"), "does not fit"),
        (("run", "indian_pines", "--drop-bands", "220"), "bands 1 to 200"),
        (("run", "indian_pines", "--memory", "4"), "Give a unit"),
        (("predict", "absent", "indian_pines", "--out", "m.tif"), "no such file"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(arguments, message):
    result = cli(*arguments, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not Path("reports").exists()


@POSIX
@pytest.mark.parametrize("out", ["d.tif", "d.hdr", "d.npy", "d.mat", "d.npz"])
def test_a_full_disk_keeps_the_earlier_output(scene, out):
    import resource

    write_scene(scene)
    Path(out).write_text("earlier")
    process = start(
        *("approximate", "cube.hdr", "--rank", "full,full,8", "--out", out),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)),
    )
    errors = process.communicate()[1]
    assert (process.returncode, Path(out).read_text()) == (2, "earlier"), errors
    assert f"Cannot write {out}" in errors
    assert {file.name for file in Path().iterdir()} == {
        "cache",
        "cube.hdr",
        "cube.img",
        "labels.tif",
        out,
    }


def test_runs_killed_at_any_stage_leave_no_wrong_map():
    scene = make_scene(150, 260, field=25, noise=450)
    command = ("classify", *write_scene(scene, sparse_labels(scene.labels)), "--memory", "150MB")
    assert cli(*command, "--out", "expected.npy", "--no-cache").exit_code == 0
    for entries in (1, 3, 6, 8):
        process = start(*command, "--out", "m.npy")
        while process.poll() is None and len(list(Path("cache").glob("*.npz"))) < entries:
            time.sleep(0.002)
        process.kill()
        process.communicate()
        assert not Path("m.npy").exists() or np.array_equal(
            np.load("m.npy"), np.load("expected.npy")
        )
    assert cli(*command, "--out", "m.npy").exit_code == 0
    np.testing.assert_array_equal(np.load("m.npy"), np.load("expected.npy"))

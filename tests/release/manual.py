"""Runs the manual's commands. ``python -m tests.release.manual`` writes their output into it."""

import os
import re
import runpy
import shlex
import subprocess
import sys
import tempfile
import textwrap
from contextlib import ExitStack, chdir, redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path
from unittest.mock import patch

import numpy as np
from PIL import Image

import hsi_nlrt
from tests.scenes import (
    UTM,
    cli,
    make_scene,
    sparse_labels,
    start,
    write_envi,
    write_geotiff,
    write_scene,
)
from tests.sets.making import grid_at
from tests.spectra.materials import seen, write_library

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"```(sh|console|python)\n(.*?)```", re.DOTALL)
_SHOWN_ROWS = 5
_ROW = r"(?:(?=.+  .).+\n)"
_WIDTH = 96
_NAMES = {1: "Water", 4: "Forest", 10: "Meadow", 11: "Town"}


def write_own_files():
    """What the manual calls the reader's own files."""
    for name, seed in (("next_field", 1), ("field", 0)):
        scene = make_scene(80, 96, noise=1500, seed=seed)
        write_scene(
            replace(scene, cube=scene.cube + 6000), labels := sparse_labels(scene.labels, 15)
        )
        for suffix in (".hdr", ".img"):
            Path("cube" + suffix).replace(name + suffix)
    points = (
        f"{366015 + 30 * c},{5806985 - 30 * r},{_NAMES[labels[r, c]]}"
        for r, c in np.argwhere(labels)
    )
    Path("points.csv").write_text("\n".join(["x,y,class", *points]))
    write_geotiff("other_map.tif", np.roll(np.uint8(scene.labels), 1, axis=1), nodata=0)
    sample = hsi_nlrt.sample("other_map.tif", count=200).table
    sample["class"] = scene.labels[sample["row"], sample["column"]]
    sample.to_csv("reference_done.csv", index=False)
    sample["class"] = sample["class"].map(_NAMES)
    sample.to_csv("reference_named.csv", index=False)


def write_own_extras():
    """A spectral library with a scene of its materials; and heights and parcels for field.hdr."""
    import geopandas
    import shapely

    write_library(factor=100)
    scene = seen(foreign=True, size=72)
    write_envi(
        "park.hdr",
        np.int16(1e4 * scene.cube),
        extra=f"wavelength = {{{str(scene.wavelengths.tolist())[1:-1]}}}\n"
        "map info = {UTM, 1, 1, 366000, 5807000, 30, 30, 33, North, WGS-84}",
    )
    write_geotiff("heights.tif", np.float32(12 * (make_scene(80, 96).labels == 4)))
    x, y = 240 * np.mgrid[:12, :10].reshape(2, -1) + [[366000], [5804600]]
    shapes = shapely.box(x, y, x + 240, y + 240)
    geopandas.GeoDataFrame({"parcel": range(120)}, geometry=shapes, crs=UTM).to_file("parcels.gpkg")


def write_own_sets():
    """Five flight lines in different light, and six laboratory scans with their references."""
    rng, points = np.random.default_rng(0), ["x,y,class"]
    Path("lines").mkdir(exist_ok=True)
    Path("masks").mkdir(exist_ok=True)
    for number in range(1, 6):
        scene, grid = make_scene(noise=700, seed=number), grid_at(0, 50 * number)
        cube = (scene.cube + 6000) * rng.uniform(0.98, 1.02)
        write_geotiff(f"lines/line_{number}.tif", np.int16(cube), transform=grid)
        for r, c in np.argwhere(sparse_labels(scene.labels) * (number % 2)):
            x, y = grid[2] + 30 * c + 15, grid[5] - 30 * r - 15
            points.append(f"{x},{y},{_NAMES[scene.labels[r, c]]}")
    Path("lines.csv").write_text("\n".join(points))
    for number in range(1, 7):
        scene, folder = make_scene(noise=400, seed=number), Path(f"scans/tray_{number}/capture")
        folder.mkdir(parents=True, exist_ok=True)
        lamp, white = rng.uniform(8000, 12000), np.ones((5, 48, 24))
        for prefix, values in {
            "": scene.cube / 4000,
            "WHITEREF_": white,
            "DARKREF_": 0 * white,
        }.items():
            write_envi(folder / f"{prefix}tray_{number}.hdr", np.uint16(200 + lamp * values))
        if number < 4:
            Image.fromarray(np.uint8(sparse_labels(scene.labels))).save(f"masks/tray_{number}.png")


def commands_in(language, text):
    """Each as it is written, with its continued lines."""
    return re.findall((r"^\$ " if language == "console" else "^") + r"((?:.*\\\n)*.+)", text, re.M)


def run_command(written, background):
    """What it prints. The README's set-up is left to .ci/run."""
    *earlier, last = (each.strip() for each in written.replace("\\\n", "").split("&&"))
    for each in earlier:
        if not re.search(r"-m venv|pip install", each):
            run_command(each, background)
    words = shlex.split(last.removeprefix(".venv/bin/"))
    if words[-1] == "&":
        command = [sys.executable, "-m", *words[:-1]]
        process = background.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        background.callback(process.terminate)
        return ""
    if words[:2] == ["hsi-nlrt", "label"]:
        with start(*words[1:], "--no-browser") as process:
            address = process.stdout.readline()
            process.kill()
            assert address.startswith("http://127.0.0.1:"), process.stderr.read()
        return address
    if words[:3] == ["python", "-m", "hsi_nlrt.pipeline"]:
        done = subprocess.run(
            [sys.executable, *words[1:]], capture_output=True, check=True, text=True
        )
        return done.stdout
    if words[0] == "python":
        with patch.object(sys, "argv", words[1:]), redirect_stdout(StringIO()) as printed:
            runpy.run_path(str(ROOT / words[1]), run_name="__main__")
        return printed.getvalue()
    assert words[0] == "hsi-nlrt", written
    result = cli(*words[1:])
    assert result.exit_code == 0, (written, result.stderr)
    return result.output


def run_page(page):
    """In the working folder. Returns the page with each command's output as it is now."""
    names = {}

    def run_block(found):
        language, text = found.groups()
        if language == "python":
            exec(text, names)
            return found[0]
        commands = [each for each in commands_in(language, text) if "-m pytest" not in each]
        shown = [f"$ {each}\n{shortened(run_command(each, background))}" for each in commands]
        return f"```console\n{''.join(shown)}```" if language == "console" else found[0]

    write_own_files()
    write_own_sets()
    write_own_extras()
    with ExitStack() as background:
        return BLOCK.sub(run_block, page.read_text("utf-8"))


def shortened(output):
    """With long tables cut, and long lines wrapped."""
    rows = rf"(^─+\n{_ROW}{{{_SHOWN_ROWS}}}){_ROW}{{2,}}"
    text = re.sub(rows, "\\1...\n", output, flags=re.M)
    return "".join(textwrap.fill(line.rstrip(), _WIDTH) + "\n" for line in text.splitlines())


if __name__ == "__main__":
    for page in map(Path.resolve, map(Path, sys.argv[1:])) if sys.argv[1:] else PAGES:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            os.environ["HSI_NLRT_CACHE"] = str(Path(folder, "cache"))
            page.write_text(run_page(page), "utf-8")

"""Kill the commands that write files at random moments, for a bounded time.

    python -m tests.kills SECONDS [SEED]

Every output must then be absent or whole, and no edit that the page's server confirmed may be lost.
"""

import http.client
import itertools
import os
import random
import shutil
import sys
import tempfile
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path

import geopandas
import numpy as np

import hsi_nlrt
from tests.labelling.browser import serving
from tests.labelling.test_server import Client, point
from tests.scenes import make_scene, sparse_labels, start, write_envi, write_geotiff, write_scene
from tests.spectra.materials import BANDS, seen, write_library

SCENE = make_scene(60, 70)


def kill_command(rng, arguments, read):
    """Most of a run is imports, so the kill falls in its last third."""
    began = time.monotonic()
    assert start(*arguments).wait() == 0
    took, expected = time.monotonic() - began, read(out := Path(arguments[-1]))
    shutil.rmtree(out) if out.is_dir() else out.unlink()
    with start(*arguments) as process:
        time.sleep(took * rng.uniform(0.65, 1.0))
        process.kill()
    if (out / "results.json" if not out.suffix else out).exists():
        assert read(out) == expected, arguments


def kill_page(rng, name):
    Path(name).unlink(missing_ok=True)
    confirmed = []
    with serving("cube.hdr", "--labels", name) as (process, address):
        client = Client(address)
        threading.Timer(rng.uniform(0.3, 1.5), process.kill).start()
        with suppress(OSError, http.client.HTTPException):
            for row, column in itertools.product(range(0, 60, 2), range(0, 70, 9)):
                client.ask("edit", point(row, column, SCENE.labels[row, column]))
                confirmed.append((row, column))
                if rng.random() < 0.05:
                    client.send("save", {})
    if confirmed:
        labels = hsi_nlrt.load_scene("cube.hdr", name).labels
        assert all(labels[at] == SCENE.labels[at] for at in confirmed), name
        assert np.count_nonzero(labels) - len(confirmed) in (0, 1)
    if (model := Path(Path(name).stem + "_model.npz")).exists():
        hsi_nlrt.predict(model, "cube.hdr")


def main(seconds, seed=0):
    warnings.simplefilter("ignore")
    rng, deadline, kills = random.Random(seed), time.monotonic() + seconds, 0
    home = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["HSI_NLRT_CACHE"] = str(Path(folder, "cache"))
        files = write_scene(SCENE, sparse_labels(SCENE.labels))
        hsi_nlrt.classify(files[0], files[2], out="map.tif")
        write_geotiff("heights.tif", np.float32(SCENE.labels == 4))
        write_envi("park.hdr", seen().cube, extra=f"wavelength = {{{str(BANDS.tolist())[1:-1]}}}")
        library = write_library()

        def points(path):
            return hsi_nlrt.load_scene("cube.hdr", within=path).cube[:, :, 0].tobytes()

        def values(path):
            return hsi_nlrt.load_scene(path).cube.tobytes()

        def rows(path):
            return geopandas.read_file(path).to_csv()

        def table(path):
            return hsi_nlrt.load_result(path).table.to_csv()

        while time.monotonic() < deadline:
            suffix = rng.choice(["csv", "geojson", "gpkg"])
            kill_command(rng, ("suggest", *files, "--out", f"p.{suffix}"), points)
            kill_command(rng, ("sample", "map.tif", "--out", f"s.{suffix}"), points)
            kill_command(rng, ("assess", "map.tif", *files[1:], "--out", "assessed"), table)
            kill_page(rng, f"labels.{suffix}")
            mapping = ("classify", *files, "--stack", "heights.tif", "--out", "m.tif")
            kill_command(rng, (*mapping, "--probabilities", "p.tif"), values)
            kill_command(
                rng, (*mapping, "--objects", "map.tif", "--object-table", f"t.{suffix}"), rows
            )
            kill_command(
                rng, ("classify", "park.hdr", "--labels", library, "--out", "k.tif"), values
            )
            kills += 7
        os.chdir(home)
    print(f"{kills} kills, and nothing was lost")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

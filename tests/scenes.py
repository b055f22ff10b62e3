"""Small synthetic scenes, and helpers that write them the way other software does."""

import base64
import io
import json
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import rasterio
from PIL import Image
from rasterio.crs import CRS
from typer.testing import CliRunner

from hsi_nlrt import Scene
from hsi_nlrt.cli import app

UTM = CRS.from_epsg(32633).to_wkt()
GRID = (30.0, 0.0, 366000.0, 0.0, -30.0, 5807000.0)
VALUES = np.array([1, 4, 10, 11])


def make_scene(rows=40, columns=48, bands=24, field=8, noise=60, seed=0):
    """Square fields of four classes, with smooth spectra and white noise."""
    rng = np.random.default_rng(seed)
    wavelengths = np.linspace(420, 1000, bands)
    spectra = 2000 + 300 * np.sin(wavelengths / np.array([[60], [90], [140], [200]]))
    layout = rng.integers(4, size=(-(-rows // field), -(-columns // field)))
    classes = np.kron(layout, np.ones((field, field), int))[:rows, :columns]
    cube = spectra[classes] + noise * rng.standard_normal((rows, columns, bands))
    return Scene(cube.astype(np.int16), VALUES[classes], wavelengths, crs=UTM, transform=GRID)


def low_rank(shape, rank, seed=0):
    rng = np.random.default_rng(seed)
    tensor = rng.random(rank)
    for size, count in zip(shape, rank, strict=True):
        tensor = np.tensordot(tensor, rng.random((size, count)), (0, 1))
    return tensor


def sparse_labels(labels, per_class=10, seed=0):
    rng, kept = np.random.default_rng(seed), np.zeros_like(labels)
    for value in np.unique(labels[labels > 0]):
        kept.flat[rng.choice(np.flatnonzero(labels == value), per_class, replace=False)] = value
    return kept


def stored_spectra(model):
    """In physical units."""
    gain, shift = model.features.physical_units()
    return model.spectra.coefficients["none"][:, 0] @ model.features.basis.T * gain + shift


def filled(points, truth):
    return points.assign(**{"class": truth[points["row"], points["column"]]})


def write_envi(path, cube, interleave="bsq", extra="", offset=0, data=None):
    codes = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
    axes = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave]
    path = Path(path)
    Path(data or path.with_suffix(".img")).write_bytes(
        b"x" * offset + cube.transpose(axes).tobytes()
    )
    path.write_text(
        f"ENVI\nsamples = {cube.shape[1]}\nlines = {cube.shape[0]}\nbands = {cube.shape[2]}\n"
        f"header offset = {offset}\ndata type = {codes[cube.dtype.str[1:]]}\n"
        f"interleave = {interleave}\nbyte order = {int(cube.dtype.str[0] == '>')}\n{extra}",
        "utf-8",
    )
    return path


def write_geotiff(path, cube, crs=UTM, transform=GRID, **profile):
    cube = np.atleast_3d(cube)
    height, width, count = cube.shape
    grid = {"crs": crs, "transform": rasterio.Affine(*transform)}
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=cube.dtype, **grid, **profile
    ) as file:
        file.write(np.moveaxis(cube, 2, 0))
    return Path(path)


def write_scene(scene, labels=None):
    """As cube.hdr and labels.tif in the working folder."""
    listed = ", ".join(map(str, scene.wavelengths))
    grid = "map info = {UTM, 1, 1, 366000, 5807000, 30, 30, 33, North, WGS-84}"
    write_envi("cube.hdr", scene.cube, "bil", f"wavelength = {{{listed}}}\n{grid}\n")
    write_geotiff("labels.tif", np.uint8(scene.labels if labels is None else labels))
    return "cube.hdr", "--labels", "labels.tif"


def cli(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def cli_json(*arguments):
    result = cli(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def start(*arguments, **options):
    """The command in a process of its own."""
    command = [sys.executable, "-m", "hsi_nlrt", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def cached(result):
    return {stage["name"]: stage["cached"] for stage in result.to_dict()["stages"]}


def reported_map(folder):
    """The predicted map of a report's page, as one number for each colour."""
    page = Path(folder, "report.html").read_text("utf-8")
    png = base64.b64decode(re.search(r'base64,([^"]+)" alt="Predicted map', page)[1])
    return np.array(Image.open(io.BytesIO(png))).view(np.uint32)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

"""A run for each kind of file that the commands write, on a tiny scene."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt.api.functions import approximate_file
from tests.scenes import filled, make_scene, sparse_labels, write_geotiff
from tests.sets.making import grid_at, write

SCENE = make_scene(16, 24, bands=8, field=4)
LABELS = sparse_labels(SCENE.labels, 4)
QUICK = {"method": "none", "features": "spectra", "classifier": "lda", "repair": False}
QUICK |= {"adapt": "none"}


@pytest.fixture(scope="session")
def made_inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for version in (0, 1):
            scene = make_scene(16, 24, bands=8, field=4, seed=version)
            write_geotiff(f"cube{version}.tif", scene.cube)
            np.save(f"cube{version}.npy", scene.cube)
            write_geotiff(f"truth{version}.tif", np.uint8(scene.labels))
            np.save(f"matrix{version}.npy", scene.cube[:, :, 0])
            for name, gap in (("near", 100), ("far", 1500)):
                apart = {"a": scene, "b": replace(scene, transform=grid_at(gap, gap))}
                write(apart, f"{name}{version}")
        write_geotiff("labels.tif", np.uint8(LABELS))
        write_geotiff("objects.tif", np.uint8(1 + np.arange(16 * 24).reshape(16, 24) // 8))
        hsi_nlrt.classify("cube0.tif", "labels.tif", save_model="model.npz", no_cache=True, **QUICK)
    return folder


@pytest.fixture
def inputs(made_inputs):
    shutil.copytree(made_inputs, ".", dirs_exist_ok=True)


def contents(folder="out"):
    """Without the hidden scratch folders."""
    return {file.name: file.read_bytes() for file in Path(folder).glob("*") if file.is_file()}


def _predict(option, scene, path, version):
    more = {"objects": "objects.tif"} if option == "object_table" else {}
    scene = scene.format(version)
    hsi_nlrt.predict("model.npz", scene, no_cache=True, **{option: path}, **more)


def _model(path, version):
    hsi_nlrt.classify(
        "cube0.npy", sparse_labels(SCENE.labels, 4, version), save_model=path, **QUICK
    )


def _approximate(source, path, version):
    approximate_file(source.format(version), rank=4, method="hosvd", out=path, no_cache=True)


def _sample(path, version):
    hsi_nlrt.sample("truth0.tif", count=30, seed=version, out=path)


def _assess(path, version):
    points = filled(hsi_nlrt.sample("truth0.tif", count=80, seed=version).table, SCENE.labels)
    hsi_nlrt.assess("truth0.tif", points, out=Path(path).parent)


def _each(stem, suffixes, run):
    return {f"{stem}.{end}": partial(run, f"out/{stem}.{end}") for end in suffixes.split()}


# By the name of the main file. Each takes a version, 0 or 1, and writes one output into `out`.
WRITERS = {
    **_each("map", "tif hdr png", partial(_predict, "out", "cube{}.tif")),
    **_each("map", "img npy", partial(_predict, "out", "cube{}.npy")),
    **_each("confidence", "tif", partial(_predict, "confidence", "cube{}.npy")),
    **_each("far", "tif", partial(_predict, "probabilities", "far{}")),
    **_each("areas", "csv", partial(_predict, "areas", "cube{}.npy")),
    **_each("table", "csv geojson gpkg shp", partial(_predict, "object_table", "cube{}.tif")),
    **_each("model", "npz", _model),
    **_each("cube", "tif hdr npy mat npz", partial(_approximate, "cube{}.npy")),
    **_each("matrix", "npy mat npz", partial(_approximate, "matrix{}.npy")),
    **_each("points", "csv geojson gpkg", _sample),
    **_each("results", "json", _assess),
}

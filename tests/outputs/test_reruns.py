"""A rerun into a folder of maps gives what a fresh run gives, whatever was changed."""

import shutil
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import hsi_nlrt
from hsi_nlrt.pipeline.options import options_of
from hsi_nlrt.pipeline.write.map_files import OUTPUT_OPTIONS
from tests.outputs.writers import QUICK, contents
from tests.scenes import UTM, make_scene, sparse_labels, write_envi, write_geotiff
from tests.sets.making import grid_at

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

A, B = (make_scene(12, 12, bands=12, field=3, noise=250, seed=seed) for seed in (0, 1))
LABELS = np.uint8(sparse_labels(A.labels, 6))
OTHER_LABELS = np.uint8(sparse_labels(A.labels, 6, seed=1))
ROWS, COLUMNS = np.nonzero(LABELS)
POINTS = pd.DataFrame({"x": 366015 + 30 * COLUMNS, "y": 5806985 - 30 * ROWS})
POINTS["class"] = [f"é{value}" for value in LABELS[ROWS, COLUMNS]]
POINTS["kind"] = np.roll(POINTS["class"], 1)
STRIP = np.uint8(np.indices((12, 12))[1] < 2)
CLASSIFY = {"scene": "a.npy", "labels": "labels.npy", **QUICK}
PREDICT = {"model": "model.npz", "scene": ["a.npy", "b.hdr"], "adapt": "none"}


def tif(name, values, **settings):
    return lambda: write_geotiff(name, values, **settings)


def envi(extra):
    return lambda: write_envi("b.hdr", B.cube, extra=extra)


def text(name, content):
    return lambda: Path(name).write_text(content)


def control_points(east):
    points = "".join(
        f'<GCP Id="" Pixel="{x}" Line="{y}" X="{east + 30 * x}" Y="{5807000 - 30 * y}"/>'
        for x in (0, 12)
        for y in (0, 12)
    )
    listed = f'<GCPList Projection="EPSG:32633">{points}</GCPList>'
    return text("b.tif.aux.xml", f"<PAMDataset>{listed}</PAMDataset>")


def save_model(**options):
    hsi_nlrt.classify(**CLASSIFY | {"adapt": "auto", "save_model": "model.npz"} | options)


# A start, and changes that are made one after the other: to an option, or to a file.
CHAINS = {
    "recipe": (
        CLASSIFY | {"method": "hosvd", "rank": "full,full,6", "max_iter": 2},
        *({"rank": "6,6,4"}, {"method": "ntd-hals"}, {"max_iter": 3}, {"seed": 1}, {"tol": 0.9}),
        *({"recipe": "paper"}, {"scaling": "none"}, {"drop_bands": "1,2"}),
        *({"features": "singular"}, {"components": 2}, {"classifier": "knn"}, {"neighbors": 3}),
    ),
    "map": (
        CLASSIFY | {"features": "spatial", "method": "hosvd", "smoothing": False},
        *({"smoothing": True}, {"min_confidence": 0.9}, lambda: np.save("labels", OTHER_LABELS)),
        *({"stack": "heights.npy"}, lambda: np.save("heights.npy", np.float32(A.labels == 4))),
    ),
    "cube": (
        CLASSIFY | {"scene": "gaps.tif", "labels": "labels.tif"},
        *({"repair": True}, {"nodata": float(A.cube[0, 0, 0])}),
        *({"exclude": "strip.tif"}, tif("strip.tif", STRIP.T), {"within": "most.tif"}),
        *({"white": "white.tif"}, {"dark": "dark.tif"}, tif("dark.tif", B.cube // 3)),
        {"objects": "most.tif"},
    ),
    "scenes": (
        PREDICT | {"scene": "b.tif"},
        tif("b.tif", B.cube[::-1], transform=grid_at(0, 50)),
        tif("b.tif", B.cube[::-1], transform=grid_at(0, 60)),
        tif("b.tif", B.cube[::-1], transform=grid_at(0, 60), crs="EPSG:32634"),
        tif("b.tif", B.cube, transform=(1, 0, 0, 0, 1, 0), crs=None),
        *(control_points(400000), control_points(400500)),
    ),
    "set": (
        PREDICT,
        *({"adapt": "scene"}, lambda: save_model(classifier="knn"), {"adapt": "none"}),
        envi(f"data ignore value = {B.cube[0, 0, 0]}"),
        envi(f"data gain values = {{{', '.join(['1.1'] * 12)}}}"),
    ),
    "variables": (
        CLASSIFY
        | {"scene": "a.npz", "variable": "one", "labels": "a.npz", "labels_variable": "few"},
        *({"variable": "two"}, {"band_axis": 0}, {"labels_variable": "others"}),
        {"unlabelled": 4},
    ),
    "video": (
        CLASSIFY | {"scene": "a.yuv", "frame_size": "12x12", "labels": "corner.csv"},
        {"frame_size": "24x6"},
    ),
    "table": (
        CLASSIFY
        | {"scene": "a.tif", "labels": "points.csv", "class_field": "class", "encoding": "cp1252"},
        *({"class_field": "kind"}, {"encoding": "cp1251"}),
        {"labels_crs": "+proj=tmerc +lon_0=15 +k=0.9996 +x_0=499990 +y_0=20 +datum=WGS84"},
    ),
    "layers": (
        CLASSIFY
        | {"scene": "a.tif", "labels": "points.gpkg", "class_field": "class", "layer": "all"},
        {"layer": "some"},
    ),
}
# These change no map as small as those here. The budget has a test of its own.
NO_EFFECT = {"no_cache", "scheduler", "memory"}


@pytest.fixture(scope="module")
def made_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reruns")
    gaps = np.where(np.random.default_rng(0).random(A.cube.shape) < 0.01, np.nan, A.cube)
    rasters = {"a": A.cube, "labels": LABELS, "gaps": np.float32(gaps), "strip": STRIP}
    rasters |= {"most": 1 - STRIP[:, ::-1], "white": 2 * B.cube, "dark": B.cube // 5}
    for name, values in rasters.items():
        write_geotiff(folder / f"{name}.tif", values)
    for name, values in (("a", A.cube), ("labels", LABELS), ("heights", np.float32(A.labels))):
        np.save(folder / name, values)
    write_geotiff(folder / "b.tif", B.cube, transform=grid_at(0, 50))
    write_envi(folder / "b.hdr", B.cube)
    np.savez(folder / "a", one=A.cube, two=A.cube[::-1], few=LABELS, others=OTHER_LABELS)
    save_model(scene=A.cube, labels=LABELS, save_model=folder / "model.npz", no_cache=True)
    (folder / "a.yuv").write_bytes(np.random.default_rng(0).bytes(12 * 12 * 3 // 2 * 8))
    corner = "".join(f"{i // 4},{i % 4},{1 + i % 2}\n" for i in range(16))
    (folder / "corner.csv").write_text("row,column,class\n" + corner)
    POINTS.to_csv(folder / "points.csv", index=False, encoding="cp1252")
    points = geopandas.GeoDataFrame(POINTS, geometry=shapely.points(POINTS[["x", "y"]]), crs=UTM)
    points.to_file(folder / "points.gpkg", layer="all")
    points[3:].to_file(folder / "points.gpkg", layer="some")
    return folder


@pytest.fixture(autouse=True)
def files(made_files):
    shutil.copytree(made_files, ".", dirs_exist_ok=True)


def seen(folder):
    """What a GIS shows of each file. The key in a map's tag would differ after any change."""
    found = contents(folder)
    for name in [name for name in found if name.endswith(".tif")]:
        with rasterio.open(Path(folder, name)) as file:
            points = [(point.x, point.y) for point in file.gcps[0]]
            found[name] = file.read().tobytes(), file.crs, file.transform, points, file.tags(1)
    return found


def run(folder, **options):
    call = hsi_nlrt.predict if "model" in options else hsi_nlrt.classify
    found = call(**options, out=folder, confidence=folder).to_dict()
    return seen(folder), found["results"], found["scenes"], found["warnings"]


def test_every_option_is_changed():
    changed = {
        name
        for _, *changes in CHAINS.values()
        for change in changes
        for name in (() if callable(change) else change)
    }
    options = {*options_of("classify"), *options_of("predict")}
    assert options - changed == {*OUTPUT_OPTIONS, *NO_EFFECT}


@pytest.mark.parametrize("chain", CHAINS)
def test_a_rerun_equals_a_fresh_run(chain):
    options, *changes = CHAINS[chain]
    last = run("maps", **options)
    for index, change in enumerate(changes):
        if callable(change):
            change()
        else:
            options = options | change
        rerun = run("maps", **options)
        assert rerun == run(f"fresh{index}", **options, no_cache=True), change
        assert rerun[0] != last[0], f"{change} has no effect, and so tests nothing"
        last = rerun


def kept(**options):
    notes = hsi_nlrt.predict(**PREDICT, **options).to_dict()["notes"]
    return any("2 of 2 maps were up to date" in note for note in notes)


def test_a_map_is_kept_only_with_its_budget_and_its_legend():
    assert [kept(out="maps"), kept(out="maps", areas="areas.csv")] == [False, True]
    assert not kept(out="maps", memory="1GB")
    Path("maps/b.qml").unlink()
    assert [kept(out="maps", memory="1GB") for _ in range(2)] == [False, True]


def test_one_kind_of_raster_does_not_pass_for_another():
    for option in ("confidence", "probabilities", "out", "confidence"):
        for folder in ("maps", fresh := f"fresh_{option}"):
            hsi_nlrt.predict(**PREDICT, **{option: folder})
        assert seen(fresh).items() <= seen("maps").items()


def test_a_map_that_is_kept_still_gives_its_warnings():
    write_envi("b.hdr", B.cube, extra=f"bbl = {{0{', 1' * 11}}}")
    first, written = run("maps", **PREDICT), Path("maps/b.tif").stat().st_ino
    assert any("marks as bad" in warning for warning in first[-1])
    assert (run("maps", **PREDICT), Path("maps/b.tif").stat().st_ino) == (first, written)

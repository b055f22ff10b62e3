"""What a user adds to an output, or leaves beside it, is neither lost nor passed over."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import hsi_nlrt
from hsi_nlrt import InputError
from tests.outputs.test_failures import room_for
from tests.outputs.test_plan import classify, refused
from tests.outputs.writers import SCENE, contents
from tests.scenes import GRID, UTM
from tests.sets.making import grid_at

pytestmark = [
    pytest.mark.usefixtures("inputs"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def predict(scene="cube0.tif", **options):
    return hsi_nlrt.predict("model.npz", scene, **options)


def said(result):
    found = result.to_dict()
    return " ".join(found["notes"] + found["warnings"])


def edit(path, old, new):
    text = Path(path).read_text("utf-8")
    assert re.search(old, text)
    Path(path).write_text(re.sub(old, new, text), "utf-8")
    return Path(path).read_bytes()


def add_layer(name, shapes, **fields):
    gpd.GeoDataFrame(fields, geometry=shapes, crs=UTM).to_file("project.gpkg", layer=name)


def box(columns):
    return shapely.box(GRID[2], GRID[5] - 60, GRID[2] + 30 * columns, GRID[5])


@pytest.mark.parametrize("name", ["p.csv", "p.geojson", "p.gpkg"])
def test_no_output_replaces_labelled_points(name):
    hsi_nlrt.sample("truth0.tif", count=30, out=name)
    predict(objects="objects.tif", object_table=name)  # none was labelled
    Path(name).unlink()
    hsi_nlrt.sample("truth0.tif", count=30, out=name)
    if name == "p.csv":
        pd.read_csv(name).assign(**{"class": 1}).to_csv(name)
    else:
        gpd.read_file(name).assign(**{"class": 1}).to_file(name)
    for option in ("object_table", "areas", "save_model"):
        refused("may hold labels", objects="objects.tif", **{option: name})


def test_a_read_only_file_is_not_replaced():
    Path("a.csv").touch(0o444)
    refused("read-only", areas="a.csv")


@pytest.mark.parametrize("name", ["a.tif", "a_probabilities.tif"])
def test_an_edited_map_is_kept_and_left_out_of_the_figures(name):
    predict("near0", out="out", probabilities="out")
    with rasterio.open(f"out/{name}", "r+") as file:
        file.write(file.read()[:, ::-1])
    edited = contents()[name]
    for no_cache in (False, True):
        result = predict("near0", out="out", probabilities="out", no_cache=no_cache)
        assert f"{name} was edited" in said(result)
        assert (contents()[name], set(pd.read_csv("out/summary.csv").scene)) == (edited, {"b"})


@pytest.mark.parametrize("has_checksum", [True, False])
def test_an_edited_style_is_kept(has_checksum):
    predict(out="m.tif")
    if not has_checksum:
        edit("m.qml", "<!--.*", "")
    edited = edit("m.qml", "#[0-9a-f]{6}", "#123456")
    assert "m.qml was edited" in said(predict(out="m.tif"))
    assert Path("m.qml").read_bytes() == edited


def test_names_that_were_edited_beside_a_map_stop_the_run_but_statistics_do_not():
    predict(out="m.tif")
    with rasterio.open("m.tif") as file:
        file.stats()
    assert b"STATISTICS" in Path("m.tif.aux.xml").read_bytes()
    predict(out="m.tif")
    edit("m.tif.aux.xml", "<F>Class 11", "<F>Oak")
    refused("a class was renamed", out="m.tif")


def test_rasters_of_an_earlier_run_are_named():
    predict("near0", out="out", confidence="out")
    assert "earlier run" not in said(predict("near0", out="out"))
    assert "b_confidence.tif" in said(predict("near0", out="out", min_confidence=0.5))


def test_a_folders_scenes_are_known_by_their_content():
    for name in ("c.gtif", "a.tif.bak", "b.tif.ovr"):
        shutil.copy("near0/b.tif" if "ovr" in name else "cube1.tif", f"near0/{name}")
    assert "named like copies: a.tif.bak" in said(predict("near0", out="out"))
    assert set(pd.read_csv("out/summary.csv").scene) == {"a", "b", "c"}


def test_any_vector_input_may_name_its_layer():
    add_layer("wells", [box(1).centroid])
    add_layer("parcels", [box(3)])
    result = predict(within="project.gpkg")
    assert (np.count_nonzero(result.map), "only parcels has" in said(result)) == (6, True)
    assert "1 objects" in said(predict(objects="project.gpkg"))
    add_layer("farm v1.2", [box(5), box(9) - box(5)], crop=["rye", "oats"])
    for option in ("within", "objects"):
        with pytest.raises(InputError, match=r"project.gpkg\|layername=wells"):
            predict(**{option: "project.gpkg"})
    farm = "project.gpkg|layername=farm v1.2"
    assert np.count_nonzero(predict(within=farm).map) == 18
    assert len(hsi_nlrt.sample("truth0.tif", count=30, within=farm).table) == 18
    assert list(classify(labels=farm).table.name) == ["oats", "rye"]
    refused("overwrite an input", within=farm, areas="project.gpkg")


def test_the_table_may_be_another_layer_of_its_objects_file():
    add_layer("parcels", [box(3)], crop=["rye"])
    for _ in range(2):
        result = predict(objects="project.gpkg|layername=parcels", object_table="project.gpkg")
    assert list(gpd.list_layers("project.gpkg").name) == ["parcels", "project"]
    table = gpd.read_file("project.gpkg", layer="project")
    assert (list(table.pixels), "input_fid" in [*table, *said(result).split()]) == ([6], False)
    table = {"objects": "objects.tif", "object_table": "project.gpkg"}
    refused("overwrite an input", within="project.gpkg|layername=project", **table)


def test_percentages_agree_with_hectares_where_maps_overlap():
    other = replace(SCENE, cube=SCENE.cube[::-1], transform=grid_at(3.5, 7.5))
    predict({"a": SCENE, "b": other}, out="out", areas="a.csv")
    table = pd.read_csv("a.csv")
    assert table.hectares.sum() < 0.09 * table.pixels.sum() - 1
    np.testing.assert_allclose(table.percent, 100 * table.hectares / table.hectares.sum())
    assert table.hectares.equals(table.hectares.round(6))


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
@pytest.mark.parametrize("room", [4, 300])
def test_a_full_disk_is_told_in_plain_words(room):
    message = "m.tif: the new file is incomplete, as on a full disk"
    with pytest.raises(InputError, match=message), room_for(room):
        predict(out="m.tif", no_cache=True)


@pytest.mark.parametrize("raised", ["raise", "raise ImportError"])
def test_ctrl_c_at_the_start_prints_no_traceback(raised):
    program = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(name, *_):
        try:
            name == "typer" and signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            {raised}
sys.meta_path.insert(0, Finder)
from hsi_nlrt.cli import main
main()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (130, b"")

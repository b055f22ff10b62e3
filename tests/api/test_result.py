import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401  (it adds the `rio` accessor)

import hsi_nlrt
from tests.scenes import GRID, Page, make_scene, sparse_labels


@pytest.mark.parametrize("memory", ["2GB", "2MB"])
def test_the_map_and_its_confidence_equal_their_files(memory):
    scene = make_scene(70, 90)
    scene.cube[:3, :4] = 0
    few = replace(scene, labels=sparse_labels(scene.labels))
    result = hsi_nlrt.classify(few, memory=memory)
    assert {file.name for file in Path().iterdir()} == {"cache"}
    assert (result.map._plane._held is None) == (memory == "2MB")
    hsi_nlrt.classify(few, memory=memory, out="m.npy", confidence="c.npy")
    for again in (result, pickle.loads(pickle.dumps(result))):
        np.testing.assert_array_equal(again.map, np.load("m.npy"))
        np.testing.assert_array_equal(again.confidence[2:9, 3], np.load("c.npy")[2:9, 3])
    assert (result.map == scene.labels).mean() > 0.98
    assert (result.map.max(), result.map[0, 0], result.map.shape) == (11, 0, (70, 90))


def test_a_map_converts_to_a_georeferenced_array(scene):
    result = hsi_nlrt.classify(scene, sparse_labels(scene.labels))
    array = result.map.to_xarray()
    assert int(array.sel(x=366000 + 30 * 20.5, y=5807000 - 30 * 9.5)) == result.map[9, 20]
    array.rio.to_raster("m.tif")
    with rasterio.open("m.tif") as file:
        np.testing.assert_array_equal(file.read(1), result.map)
        assert (file.crs.to_epsg(), file.transform[:6], file.nodata) == (32633, GRID, 0)
    assert np.isnan(result.confidence.to_xarray().rio.nodata)


def test_the_estimate_is_typed_also_when_read_back(scene):
    result = hsi_nlrt.classify(scene, sparse_labels(scene.labels))
    assert result.estimate.oa == result.to_dict()["estimate"]["oa"] > 90
    Path("r.json").write_text(json.dumps(result.to_dict()))
    assert hsi_nlrt.load_result("r.json").estimate == result.estimate
    with pytest.raises(AttributeError, match="directly from classify"):
        hsi_nlrt.load_result("r.json").map  # noqa: B018


def test_a_notebook_shows_a_picture_and_a_table_with_names_as_text(scene):
    scene = replace(scene, class_names={1: "<script>x</script>"}, name="<blink>")
    few = {"samples": 3, "trials": 2}
    results = hsi_nlrt.run(scene, **few), hsi_nlrt.rank_features(scene, **few)
    for shown in (scene, hsi_nlrt.classify(scene), *results):
        page = Page(shown._repr_html_())
        assert {"img", "table"} <= page.tags
        assert not page.tags & {"script", "blink"}
        assert "<blink>" in page.text

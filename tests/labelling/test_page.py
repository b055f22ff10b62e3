"""The page in a real browser. With HSI_NLRT_NEEDS_BROWSER set, a missing one is a failure."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import Keys

import hsi_nlrt
from tests.labelling.browser import BROWSER, DRIVER, LabellingPage, chromium, serving
from tests.scenes import write_scene

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def driver():
    if not (BROWSER and DRIVER):
        (pytest.fail if os.environ.get("HSI_NLRT_NEEDS_BROWSER") else pytest.skip)("no Chromium")
    with chromium() as found:
        yield found


def saved(name):
    features = json.loads(Path(name).read_text("utf-8"))["features"]
    return [(each["properties"]["class"], each["geometry"]["type"]) for each in features]


def test_label_undo_reload_and_save(driver, scene):
    np.save("cube.npy", scene.cube)  # as from a laboratory: no georeference, no wavelengths
    (one, other), command = (
        (np.argwhere(scene.labels == v) for v in (1, 4)),
        ("cube.npy", "--labels", "a.geojson"),
    )
    with serving(*command) as (_, address):
        page = LabellingPage(driver, address)
        page.wait("store.state.suggestions.length === 8")
        page.add_class("Oak")
        page.click(*one[0])
        page.add_class(MARKUP)
        page.press("g")
        for step in ((0, 0), (0, 5), (5, 5)):
            page.click(*other[0] + step)
        page.press(Keys.ENTER)
        page.settle()
        assert saved("a.geojson") == [("Oak", "Point"), (MARKUP, "Polygon")]
        assert MARKUP in page.find("#classes").text
        assert not driver.find_elements("css selector", "img")
        page.point_at(*other[-1]).perform()
        page.wait("store.spectrum && Object.keys(store.spectra).length === 2")
        assert page.value("store.spectrum") == scene.cube[tuple(other[-1])].tolist()
        assert MARKUP in page.find("#pointer").text

        page.press("z", control=True)
        assert saved("a.geojson") == [("Oak", "Point")]
        page.wait("!store.map")
        page = LabellingPage(driver, address)
        page.find("#redo").click()
        page.wait("store.state.entries.length === 2")

        first = driver.current_window_handle
        driver.switch_to.new_window("tab")
        LabellingPage(driver, address).click(*one[-1])
        driver.close()
        driver.switch_to.window(first)
        page.wait("store.state.entries.length === 3")
        page.press("e")
        page.click(*one[0])
        assert page.errors() == []
    page.wait("!store.connected")
    assert "server has stopped" in page.find("#saved").text

    with serving(*command) as (_, address):  # the first was killed
        page = LabellingPage(driver, address)
        assert page.value("store.state.entries.map((entry) => entry.name)") == [MARKUP, "Oak"]
        page.settle()
        page.find("#save").click()
        page.wait("document.getElementById('toast').textContent.startsWith('Wrote')")
    with pytest.warns(UserWarning, match="No accuracy"):
        expected = hsi_nlrt.classify("cube.npy", "a.geojson").map
    np.testing.assert_array_equal(hsi_nlrt.load_scene("a_map.tif").cube[:, :, 0], expected)


def test_a_sample_is_walked_with_the_map_hidden(driver, scene):
    cube, _, labels = write_scene(scene)
    points = hsi_nlrt.sample(labels, count=8, out="sample.csv").table
    truth = scene.labels[points["row"], points["column"]].tolist()
    with serving(cube, "--labels", "sample.csv") as (_, address):
        page = LabellingPage(driver, address)
        page.press("1" if truth[0] != 1 else "2")
        page.press("z", control=True)
        for index, value in enumerate(truth):
            assert page.find("#walk-place").text == f"{index + 1} of 8"
            page.press(str([1, 4, 10, 11].index(value) + 1))
        assert page.find("#walk-left").text == "all labelled"
        assert page.value("store.map") is None
        assert not page.find("#overlays").is_displayed()
    assert pd.read_csv("sample.csv")["class"].tolist() == truth
    assert hsi_nlrt.assess(labels, "sample.csv").estimate.oa == pytest.approx(100)

"""The page in a real browser. With HSI_NLRT_NEEDS_BROWSER set, a missing one is a failure."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from selenium.webdriver import ActionChains, Keys

import hsi_nlrt
from tests.labelling.browser import BROWSER, DRIVER, LabellingPage, chromium, serving
from tests.labelling.editing import named_labels
from tests.labelling.test_server import running, write_library
from tests.scenes import write_scene
from tests.sets import making

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def driver():
    if not (BROWSER and DRIVER):
        (pytest.fail if os.environ.get("HSI_NLRT_NEEDS_BROWSER") else pytest.skip)("no Chromium")
    with chromium() as found:
        yield found


@pytest.fixture(autouse=True)
def blank_page(driver):
    """The page of an earlier test would go on asking its server, and logging errors."""
    driver.get("about:blank")
    driver.get_log("browser")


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
        spectrum = scene.cube[tuple(other[-1])].tolist()
        # The chart keeps the last pixel's spectrum until this one arrives.
        page.wait(f"String(store.spectrum) === String({spectrum})")
        page.wait("Object.keys(store.spectra).length === 2")
        assert page.value("store.spectrum") == spectrum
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
        page.answer("1" if truth[0] != 1 else "2")
        page.press("z", control=True)
        for index, value in enumerate(truth):
            assert page.find("#walk-place").text == f"{index + 1} of 8"
            page.answer(str([1, 4, 10, 11].index(value) + 1))
        assert page.find("#walk-left").text == "all labelled"
        assert page.value("store.map") is None
        assert not page.find("#overlays").is_displayed()
    assert pd.read_csv("sample.csv")["class"].tolist() == truth
    assert hsi_nlrt.assess(labels, "sample.csv").estimate.oa == pytest.approx(100)


def fields_of(scene, value):
    """The top left corners of the square fields of a class."""
    return (8 * np.argwhere(scene.labels[::8, ::8] == value)).tolist()


def test_bands_stretch_colours_and_styles_of_the_map(driver, scene):
    scene.cube[:, 24:, 20] += 5000
    cube = write_scene(scene)[0]
    (a, b), (c, d) = fields_of(scene, 1)[1], fields_of(scene, 4)[1]
    Path("a.csv").write_text(f"row,column,class\n{a + 1},{b + 1},Oak\n{c + 1},{d + 1},Elm\n")
    with running(cube, "a.csv") as address:
        page = LabellingPage(driver, address)
        page.settle()
        assert [page.find(f"#tools :nth-child({n})").is_enabled() for n in (1, 2, 3, 4)] == [
            True,
            *[False] * 3,
        ]
        assert page.find("#accuracy").text == "Too few labels to tell"
        assert "These have fewer: Elm (1), Oak (1)" in page.find("#lacking").text
        assert "%" not in page.find("#left section:last-child").text

        def shown_after(action, *arguments):
            page.value("(window.old = store.layers.overview, 0)")
            action(*arguments)
            page.wait("store.layers.overview !== window.old")

        def level(band, row, column, like):
            low, high = np.percentile(like[:, :, band], [1, 99])
            share = (scene.cube[row, column, band] - low) / (high - low)
            return pytest.approx(255 * share.clip(0, 1), abs=1.5)

        page.press("m")
        page.press("l")
        shown_after(page.choose, "#channels [aria-label=Red]", "21: 924 nm")
        assert page.value("[store.picture, store.bands]") == ["Three bands", [20, 5, 2]]
        assert page.color_at(20, 30) == [level(band, 20, 30, scene.cube) for band in (20, 5, 2)]
        shown_after(page.choose, "#picture", "One band")
        assert page.color_at(20, 6) == [level(20, 20, 6, scene.cube)] * 3
        shown_after(page.choose, "#stretch", "Stretch: view")
        shown_after(page.value, "(camera.goTo([6, 20]), camera.zoomBy(4), 0)")
        view = page.value("camera.inView()")
        part = scene.cube[view["top"] : view["bottom"], view["left"] : view["right"]]
        assert view["right"] < 24
        assert page.color_at(20, 6) == [level(20, 20, 6, part)] * 3

        page.press("f")
        page.press("m")
        page.find("#opacity").send_keys(Keys.END)
        page.find("#classes .more").click()
        page.find("#palette button").click()
        page.wait("store.state.classes[0].color === '#ff00ff'")
        driver.execute_script(  # the browser's own dialog of colours cannot be driven
            "arguments[0].value = '#00ffff'; arguments[0].dispatchEvent(new Event('change'))",
            page.find("#classes li:last-child input"),
        )
        page.wait("store.state.classes[1].color === '#00ffff'")
        oak, elm = [255, 0, 255], [0, 255, 255]
        assert (page.color_at(a + 4, b + 4), page.color_at(c + 4, d + 4)) == (oak, elm)
        page.press("i")
        assert page.color_at(a + 4, b + 4) == oak
        assert not (page.screen() == elm).all(axis=2).any()
        filled = (page.screen() == oak).all(axis=2).sum()
        page.press("o")
        assert 0 < (page.screen() == oak).all(axis=2).sum() < filled / 4
        assert len(set(page.color_at(a + 4, b + 4))) == 1  # the grey picture shows again
        assert page.errors() == []

    with running(cube, "a.csv") as address:
        page = LabellingPage(driver, address)
        page.find("#save").click()
        page.wait("document.getElementById('toast').textContent.startsWith('Wrote')")
        assert "%" not in page.find("#toast").text
    with rasterio.open("a_map.tif") as written:
        assert [list(written.colormap(1)[value][:3]) for value in (1, 2)] == [elm, oak]


def test_brush_grow_erase_merge_and_delete(driver, scene):
    from scipy.ndimage import label

    cube, library = write_scene(scene)[0], write_library(scene, {10: "Grass", 11: "Soil"})
    with running(cube, library, "a.geojson") as address:
        page = LabellingPage(driver, address)
        page.settle()
        assert page.value("store.map.names") == ["Grass", "Soil"]
        assert "3 in library" in page.find("#classes li").text
        assert page.value("store.library.classes.Soil.mean") == pytest.approx(
            scene.cube[scene.labels == 11].mean(axis=0), rel=1e-3
        )
        page.add_class("Oak")
        page.press("w")
        row, column = np.add(fields_of(scene, 1)[0], 4).tolist()
        fields = label(scene.labels == 1)[0]
        page.point_at(row, column).perform()
        page.wait("store.preview")
        runs = page.value("store.preview.runs")
        field = {(down, across): "Oak" for down, *ends in runs for across in range(*ends)}
        assert {fields[at] for at in field} == {fields[row, column]}
        assert len(field) > 0.9 * np.sum(fields == fields[row, column])
        assert f"A click labels {len(field)} pixels" in page.find("#pointer").text
        assert not Path("a.geojson").exists()
        page.click(row, column)
        assert named_labels(scene, "a.geojson") == field

        page.add_class("Elm")
        page.press("d")
        page.press(",,")
        page.drag((row, 0), (row, 47))
        stroke = {(row + down, across): "Elm" for down in (-1, 0, 1) for across in range(48)}
        assert named_labels(scene, "a.geojson") == field | stroke
        assert {kind for _, kind in saved("a.geojson")} == {"Polygon"}
        page.press("e")
        page.press(",,")
        page.drag((row - 1, 20), (row + 1, 20))
        erased = {
            at: name for at, name in (field | stroke).items() if at not in stroke or at[1] != 20
        }
        assert named_labels(scene, "a.geojson") == erased
        page.press("z", control=True)
        assert named_labels(scene, "a.geojson") == field | stroke

        page.wait("store.spectra.Oak && store.spectra.Elm")
        oak = page.value("store.spectra.Oak")
        assert np.mean(np.subtract(oak["high"], oak["low"])) == pytest.approx(2.56 * 60, rel=0.2)
        assert page.value("store.about.bands") == pytest.approx(scene.wavelengths)
        assert "Dashed: library" in page.find("#chart-key").text

        page.find("#classes li:last-child .more").click()
        page.choose("#merge-into", "Into Oak")
        page.find("#merge button").click()
        page.wait("store.state.classes.length === 3")
        assert named_labels(scene, "a.geojson") == dict.fromkeys(field | stroke, "Oak")
        page.find("#classes li:last-child .more").click()
        page.find("#delete-class").click()
        page.wait("store.state.classes.length === 2")
        assert saved("a.geojson") == []
        for _ in range(3):
            page.press("z", control=True)
        assert named_labels(scene, "a.geojson") == field
        assert page.errors() == []


def test_go_to_next_leads_to_the_scene_that_needs_labels_most(driver):
    named = making.scenes(3)
    named["s2"].cube[:24] += (600 * np.cos(np.arange(24))).astype(np.int16)  # ground of a new kind
    with running(making.write(named), "a.csv", adapt="none") as address:
        page = LabellingPage(driver, address)
        page.press("d")
        for value in (1, 4, 10, 11):
            page.add_class(f"Crop {value}")
            for row, column in fields_of(named["s0"], value)[:2]:
                page.click(row + 4, column + 4)
        page.settle()
        page.wait("!store.state.surveying && document.querySelector('#scenes canvas').width === 48")
        cards = [
            each.text.split("\n") for each in driver.find_elements("css selector", "#scenes li")
        ]
        assert [card[:2] for card in cards] == [
            ["s0", "168 px labelled"],
            ["s1", "No labels"],
            ["s2", "No labels"],
        ]
        assert int(cards[2][2].removesuffix(" % unfamiliar")) >= 60
        small_map = "[...document.querySelector('#scenes li:nth-child(2) canvas').getContext('2d')"
        page.find("#opacity").send_keys(Keys.END)
        row, column = np.add(fields_of(named["s1"], 4)[0], 4)
        orange = "242,142,43,255"  # the second class's
        page.wait(f"String({small_map}.getImageData({column}, {row}, 1, 1).data]) === '{orange}'")
        page.find("#next-suggestion").click()
        page.wait("store.about.scene === 2 && store.map && !store.state.entries.length")
        page.add_class("New")
        page.click(4, 4)
        page.wait("store.map.names.includes('New')")
        page.find("#scenes button").click()
        page.wait("store.about.scene === 0")
        page.press("z", control=True)
        page.wait("store.about.scene === 2")
        assert page.errors() == []
    assert pd.read_csv("a.csv")["scene"].tolist() == ["s0"] * 8


def test_what_is_on_top_is_erased_and_nothing_hidden(driver, scene):
    with running(write_scene(scene)[0], "a.geojson") as address:
        page = LabellingPage(driver, address)

        def labels():
            return named_labels(scene, "a.geojson")

        page.add_class("Oak")
        page.press("g")
        for corner in ((4, 4), (5, 40), (30, 41), (35, 20)):
            page.click(*corner)
        page.press("z", control=True)
        assert page.value("store.corners.length") == 3
        page.click(31, 3)
        page.press(Keys.ENTER)
        page.add_class("Elm")
        page.press("d")
        page.drag((15, 10), (15, 12))
        page.drag((15, 33), (15, 35))
        page.press("me")
        page.drag((0, 22), (39, 22))  # the polygon's new part follows the strokes in the file
        page.point_at(38, 46).perform()
        split, elm = labels(), np.array([242, 142, 43])
        for at in ((15, 11), (15, 34)):
            assert split[at] == "Elm"
            assert np.abs(page.color_at(*at) - elm).max() < 75

        page.press("l")
        page.click(25, 10)
        page.drag((25, 12), (25, 14))
        assert labels() == split
        page.press("l")
        page.point_at(25, 30).click_and_hold().move_by_offset(2, 0).release().perform()
        page.wait("!store.unsent")
        assert len(split) - len(labels()) == 21  # the brush
        for at in ((15, 11), (15, 34)):
            page.point_at(*at).double_click().perform()
            page.wait("!store.unsent")
            assert labels()[at] == "Oak"

        page.press("w")
        before = labels()
        page.point_at(36, 44).double_click().perform()
        page.wait("!store.unsent")
        assert labels() != before
        page.press("z", control=True)
        assert labels() == before

        page.find("#classes li:last-child .more").click()
        page.find("#class-name").send_keys("Lime")
        page.find("#palette button").click()
        page.wait("store.chosen === 'Lime' && store.state.classes[1].color === '#ff00ff'")
        page.press("z", control=True)
        assert page.value("store.chosen") == "Elm"
        assert page.errors() == []


def test_a_sets_sample_of_30_classes_is_answered_only_where_it_was_shown(driver):
    names = [f"Variety {number}" for number in range(1, 31)]
    table = pd.DataFrame({"scene": ["s1", "s1", "s1", "s2", "s2"], "row": [3, 9, 20, 3, 30]})
    table = table.assign(column=7, picked_by="sample", choices=" | ".join(names), **{"class": ""})
    table.to_csv("sample.csv", index=False)

    def answers():
        return [
            name.removeprefix("Variety ") for name in pd.read_csv("sample.csv")["class"].dropna()
        ]

    with running(making.write(making.scenes(3)), "sample.csv") as address:
        page = LabellingPage(driver, address)
        page.wait("store.seen")
        assert page.value(
            "[...document.querySelectorAll('#classes li')].filter((row) => {"
            "const { x, bottom } = row.getBoundingClientRect();"
            "return bottom < 600 && row.contains(document.elementFromPoint(x + 9, bottom - 3))})"
            ".map((row) => Number(row.firstChild.textContent))"
        ) == list(range(1, 31))
        page.answer("14")
        page.wait("store.seen")
        ActionChains(driver).double_click(page.find("#classes li:last-child .choose")).perform()
        page.wait("store.seen && !store.unsent")
        held = "{ key: '5', repeat: true, bubbles: true }"
        page.value(f"document.body.dispatchEvent(new KeyboardEvent('keydown', {held}))")
        page.answer("35")
        assert answers() == ["14", "30"]
        page.answer("56")  # the 6 comes before the next point can be seen
        page.wait("store.about.scene === 2 && store.seen")
        assert page.find("#walk-place").text == "4 of 5"
        page.press("z", control=True)
        page.wait("store.about.scene === 1 && store.walked?.shape.coordinates[1] === 20.5")
        page.answer("2" + Keys.ENTER)
        page.wait("store.about.scene === 2 && store.seen")
        page.value("(camera.zoomBy(5), camera.pan(0, -5000), 0)")
        page.press("9")  # out of sight
        assert answers() == ["14", "30", "2"]
        page.answer("[[" + Keys.ENTER)
        page.answer("0")
        assert page.find("#walk-left").text == "all labelled"
        assert page.errors() == []
    assert answers() == ["14", "30", "2", "29", "10"]


def test_the_rest_of_a_refused_number_is_no_answer(driver, scene):
    choices = " | ".join(f"V{number}" for number in range(1, 31))
    table = pd.DataFrame({"row": [3, 9, 20, 30], "column": 7, "class": "", "picked_by": "sample"})
    table.assign(choices=choices).to_csv("sample.csv", index=False)
    with running(write_scene(scene)[0], "sample.csv") as address:
        page = LabellingPage(driver, address)

        def at_once(keys):
            page.wait("store.seen")
            event = "new KeyboardEvent('keydown', { key, bubbles: true })"
            page.value(f"[...'{keys}'].forEach((key) => document.body.dispatchEvent({event}))")
            assert "not taken as an answer" in page.find("#toast").text

        at_once("71")
        page.answer("4")
        assert page.find("#walk-advice").text == "Press Enter for V4."
        assert not page.find("#toast").is_displayed()
        page.answer("14" + Keys.ENTER)
        at_once("89")
        page.press("b")
        assert not page.find("#toast").is_displayed()
        assert page.errors() == []
    assert pd.read_csv("sample.csv")["class"].dropna().tolist() == ["V7", "V14", "V8"]


def test_the_panels_while_the_state_changes(driver):
    rows = [f"{n},{n},{name},s{n % 3}" for n, name in enumerate(["Oak", "Elm", "2"] * 2 + ["Oak"])]
    Path("a.csv").write_text("\n".join(["row,column,class,scene", *rows, "9,9,Oak,s1"]))
    with running(making.write(making.scenes(2)), "a.csv") as address:
        page = LabellingPage(driver, address)
        page.settle()
        page.wait("!store.state.surveying && store.state.suggestions.length")

        def show(**changes):
            state = f"{{ ...store.state, ...{json.dumps(changes)} }}"
            page.value(f"import('./store.js').then(({{update}}) => update({{ state: {state} }}))")

        classes, scenes = page.value("[store.state.classes, store.state.scenes]")
        doubt = {"name": "Oak", "predicted": "Elm", "scene": 1, "row": 9, "column": 9}
        show(doubts=[doubt])
        for selector, outcome in [
            ("#classes li:nth-child(2) .quiet", f"store.chosen === '{classes[1]['name']}'"),
            ("#doubts button", "store.about.scene === 1"),
        ]:
            ActionChains(driver, duration=0).click_and_hold(page.find(selector)).perform()
            classes = [each | {"pixels": each["pixels"] + 1} for each in classes]
            show(classes=classes, doubts=[doubt, doubt | {"row": 1}])
            ActionChains(driver, duration=0).release().perform()
            page.wait(outcome)

        page.wait("store.state.suggestions.length")
        for share, busy, red in [(30, False, 1), (30, True, 0), (0.4, False, 0)]:
            show(scenes=[each | {"unfamiliar": share} for each in scenes], busy=busy, estimate=None)
            assert len(driver.find_elements("css selector", ".neediest")) == red
            assert ("Too few" in page.find("#accuracy").text) != busy
        assert "moved or renamed" in page.find("#warnings li").text
        show(warnings=page.value("store.state.warnings") * 2)
        box = page.find("#warnings")
        assert box.get_property("scrollHeight") == box.get_property("clientHeight")

    with running("scenes/s0.hdr", "a.csv") as address:
        page = LabellingPage(driver, address)
        page.find("#classes li:has([title=Oak]) .more").click()
        assert "splits it into two classes" in page.find("#class-elsewhere").text
        page.find("#class-name").send_keys("Ash" + Keys.ENTER)
        page.wait("document.getElementById('toast').textContent.includes('Oak keeps its key')")

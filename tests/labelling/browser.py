"""Chromium, and the labelling page as a user handles it."""

import base64
import io
import os
import shutil
from contextlib import contextmanager

import numpy as np
from PIL import Image
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from tests.scenes import start

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
QUIET = ("background-networking", "component-update", "sync", "quic", "gpu", "dev-shm-usage")


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    flags = ["--headless", "--no-first-run", "--window-size=1366,850"]
    flags += [f"--disable-{name}" for name in QUIET]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    for flag in flags:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@contextmanager
def serving(*arguments):
    """The command's process, and the address that it prints."""
    with start("label", *arguments, "--no-browser") as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:"), process.stderr.read()
            yield process, address
        finally:
            process.kill()


class LabellingPage:
    def __init__(self, driver, address):
        self.driver = driver
        driver.get(address)
        self.wait("store.layers.overview")

    def value(self, expression):
        """Of JavaScript that sees the page's `store` and `camera`."""
        return self.driver.execute_script(
            "return Promise.all([import('./store.js'), import('./camera.js')])"
            f".then(([{{store}}, camera]) => {expression})"
        )

    def wait(self, condition):
        WebDriverWait(self.driver, 60, 0.05).until(lambda _: self.value(f"Boolean({condition})"))

    def settle(self):
        self.wait("!store.unsent && !store.state.busy && store.map?.settled")

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def press(self, key, control=False):
        actions = ActionChains(self.driver, duration=0)
        if control:
            actions.key_down(Keys.CONTROL).send_keys(key).key_up(Keys.CONTROL).perform()
        else:
            actions.send_keys(key).perform()
        self.wait("!store.unsent")

    def answer(self, keys):
        """For the point of a walk, once that has been shown."""
        self.wait("store.seen")
        self.press(keys)

    def add_class(self, name):
        count = self.value("store.state.classes.length")
        self.find("#new-name").send_keys(name + Keys.ENTER)
        self.wait(f"store.chosen === store.state.classes[{count}]?.name")

    def point_at(self, row, column):
        canvas = self.find("#scene")
        x, y = self.value(f"camera.toScreen([{column + 0.5}, {row + 0.5}])")
        offsets = round(x - canvas.size["width"] / 2), round(y - canvas.size["height"] / 2)
        return ActionChains(self.driver, duration=0).move_to_element_with_offset(canvas, *offsets)

    def click(self, row, column):
        self.point_at(row, column).click().perform()
        self.wait("!store.unsent")

    def drag(self, *pixels):
        """Through these (row, column), with the left button held down."""
        self.point_at(*pixels[0]).click_and_hold().perform()
        for pixel in pixels[1:]:
            self.point_at(*pixel).perform()
        ActionChains(self.driver, duration=0).release().perform()
        self.wait("!store.unsent")

    def choose(self, selector, text):
        Select(self.find(selector)).select_by_visible_text(text)

    def screen(self):
        """The canvas of the scene as RGB, once it has been drawn."""
        address = self.driver.execute_script(
            "return new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
            ".then(() => document.getElementById('scene').toDataURL())"
        )
        png = io.BytesIO(base64.b64decode(address.partition(",")[2]))
        return np.array(Image.open(png).convert("RGB"), int)

    def color_at(self, row, column):
        x, y = self.value(f"camera.toScreen([{column + 0.5}, {row + 0.5}])")
        return self.screen()[int(y), int(x)].tolist()

    def errors(self):
        return [e["message"] for e in self.driver.get_log("browser") if e["level"] == "SEVERE"]

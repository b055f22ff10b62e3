"""Draw the manual's pictures: python -m benchmarks.pictures

It needs the extra `test`, and Chromium.
"""

import tempfile
import time
import warnings
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import hsi_nlrt
from tests.labelling.browser import LabellingPage, chromium, serving
from tests.release.manual import ROOT, run_page

from .common import sample_labels

IMAGES = ROOT / "docs/images"
PINES = hsi_nlrt.load_scene("indian_pines")


def side_by_side(name: str, maps: dict[str, Any], colors: Any, dots: dict[int, Any]) -> None:
    """The scene in false colour, and then the maps. `dots` are labels to show, by panel."""
    view = PINES.cube[:, :, np.abs(PINES.wavelengths - [[850], [650], [550]]).argmin(axis=1)]
    low, high = np.percentile(view, [2, 98], axis=(0, 1))
    table = np.array([to_rgb(color) for color in ("#f1f3f6", *colors)])
    images = {"Indian Pines in false colour": ((view - low) / (high - low)).clip(0, 1)}
    images |= {title: table[np.asarray(classes)] for title, classes in maps.items()}
    figure = Figure((3 * len(images), 3.25), dpi=100, layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, len(images)), images.items(), strict=True):
        axes.imshow(image, interpolation="nearest")
        axes.set_title(title, size=10.5)
        axes.axis("off")
    for panel, labels in dots.items():
        at = np.nonzero(labels)[::-1]
        figure.axes[panel].plot(*at, "o", ms=3, mfc="white", mec="black", mew=0.5)
    figure.savefig(IMAGES / name)


def readme() -> Any:
    run_page(ROOT / "README.md")
    Path("map_report").rename("few_report")
    labels = hsi_nlrt.load_scene(PINES, "few_labels.csv").labels
    result = hsi_nlrt.classify(PINES, "few_labels.csv")
    right = 100 * np.mean((result.map == PINES.labels)[PINES.labels > labels])
    maps = {
        f"The map: {right:.0f} % right where surveyed": result.map,
        "The ground truth": PINES.labels,
    }
    side_by_side("indian_pines.png", maps, result.table.color, {0: labels})
    return result.table.color


def tutorial(colors: Any) -> None:
    run_page(ROOT / "docs/tutorial.md")
    maps, dots = {}, {}
    for panel, files in enumerate((["first.csv"], ["first.csv", "second.csv", "third.csv"]), 1):
        picked = hsi_nlrt.load_scene(PINES, files).labels > 0
        found = hsi_nlrt.classify(PINES, np.where(PINES.labels, PINES.labels, 99) * picked).map
        maps[f"From {np.count_nonzero(picked)} labels"], dots[panel] = found % 99, picked
    side_by_side("tutorial.png", maps, colors, dots)


def screenshots() -> None:
    labels = sample_labels(PINES.labels * np.isin(PINES.labels, [2, 5, 6, 8, 10, 11, 14]), 6)
    rows, columns = np.nonzero(labels)
    names = [PINES.class_names[value] for value in labels[rows, columns]]
    points = [f"POINT ({c + 0.5} {r + 0.5})" for r, c in zip(rows, columns, strict=True)]
    pd.DataFrame({"WKT": points, "class": names}).to_csv("labels.csv", index=False)

    def save(name: str) -> None:
        driver.save_screenshot(name)
        Image.open(name).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(IMAGES / name)

    with chromium() as driver:
        with serving("indian_pines", "--labels", "labels.csv") as (_, address):
            page = LabellingPage(driver, address)
            page.wait("store.map?.settled && store.state.suggestions.length")
            page.press("6")
            page.press("d")
            page.drag((52, 6), (66, 6), (66, 18))
            page.press("3")
            page.press("w")
            page.settle()
            page.point_at(45, 130).perform()
            page.wait("store.preview && store.spectrum")
            time.sleep(1)
            save("labelling.png")
        driver.set_window_size(1150, 1050)
        for folder, name in (("few_report", "report.png"), ("assessment", "assessment.png")):
            driver.get(Path(folder, "report.html").resolve().as_uri())
            save(name)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as temporary, chdir(temporary):
        tutorial(readme())
        screenshots()

"""Draw the README's picture: python -m benchmarks.readme_picture"""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import hsi_nlrt

from .common import sample_labels

scene = hsi_nlrt.load_scene("indian_pines")
labels = sample_labels(scene.labels, 10)
tested = (scene.labels > 0) & (labels == 0)
maps = {"Ground truth, and the 160 labels used": scene.labels}
with tempfile.TemporaryDirectory() as folder:
    for recipe in ("paper", "best"):
        result = hsi_nlrt.classify(scene, labels, recipe=recipe, out=Path(folder, "map.npy"))
        found = np.load(Path(folder, "map.npy"))
        maps[f"--recipe {recipe}: {100 * np.mean(found[tested] == scene.labels[tested]):.1f} %"] = (
            found
        )
colors = np.array([to_rgb(color) for color in ("#f1f3f6", *result.table.color)])
view = scene.cube[:, :, np.abs(scene.wavelengths - [[850], [650], [550]]).argmin(axis=1)]
low, high = np.percentile(view, [2, 98], axis=(0, 1))
images = {"Indian Pines": ((view - low) / (high - low)).clip(0, 1)}
images |= {title: colors[classes] for title, classes in maps.items()}

figure = Figure((12, 3.25), dpi=100, layout="constrained")
for axes, (title, image) in zip(figure.subplots(1, 4), images.items(), strict=True):
    axes.imshow(image, interpolation="nearest")
    axes.set_title(title, size=10.5)
    axes.axis("off")
figure.axes[1].plot(*np.nonzero(labels)[::-1], "o", ms=2.5, mfc="white", mec="black", mew=0.5)
figure.savefig("docs/indian_pines.png")

"""Write few_labels.csv: ten random pixels of each class of Indian Pines' ground truth."""

import numpy as np
import pandas as pd

import hsi_nlrt

scene, rng, rows = hsi_nlrt.load_scene("indian_pines"), np.random.default_rng(0), []
for value, name in scene.class_names.items():
    for pixel in rng.choice(np.flatnonzero(scene.labels == value), 10, replace=False):
        rows.append([*divmod(pixel, scene.labels.shape[1]), value, name])
table = pd.DataFrame(rows, columns=["row", "column", "class", "class_name"])
table.to_csv("few_labels.csv", index=False)
print(f"Wrote few_labels.csv, with {len(table)} labels.")

"""Stand in for a visit to the field: python examples/field_visit.py POINTS.csv

It fills in each point's class from the published ground truth of Indian Pines. Ground that the
surveyors gave no class is called Other.
"""

import sys

import pandas as pd

import hsi_nlrt

scene, file = hsi_nlrt.load_scene("indian_pines"), sys.argv[1]
points = pd.read_csv(file)
values = scene.labels[points["row"], points["column"]]
points["class"] = [scene.class_names.get(value, "Other") for value in values]
points.to_csv(file, index=False)
print(f"{len(points)} points, of {points['class'].nunique()} classes.")

"""Use a scikit-learn classifier in a map, and NLRT in a scikit-learn pipeline."""

from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

import hsi_nlrt

scene = hsi_nlrt.load_scene("indian_pines")

forest = ExtraTreesClassifier(n_estimators=30)
result = hsi_nlrt.run(scene, recipe="best", classifier=forest, samples=10, trials=2)
print(result.table[["method", "classifier", "oa"]].round(1))

spectra, classes = scene.cube[scene.labels > 0][::4], scene.labels[scene.labels > 0][::4]
pipeline = make_pipeline(MinMaxScaler(), hsi_nlrt.NLRT(), KNeighborsClassifier(1))
search = GridSearchCV(pipeline, {"nlrt__rank": [4, 8, 16]}, cv=3).fit(spectra, classes)
print("The best rank:", search.best_params_["nlrt__rank"])

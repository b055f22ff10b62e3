"""Map an xarray cube from points in map coordinates, and get an xarray map back."""

import numpy as np
import pandas as pd
import xarray

import hsi_nlrt

# With a file of your own, this is rioxarray.open_rasterio("scene.tif"). The grid here is made up.
pines = hsi_nlrt.load_scene("indian_pines")
metres = 20.0 * np.arange(145)
cube = xarray.DataArray(
    np.moveaxis(pines.cube, 2, 0),
    coords={"wavelength": pines.wavelengths, "y": 4480000 - metres, "x": 500000 + metres},
    attrs={"crs": "EPSG:32616"},
)

rows, columns = np.nonzero(pines.labels)
surveyed = pd.DataFrame(
    {"x": cube.x[columns], "y": cube.y[rows], "class": pines.labels[rows, columns]}
)
points = surveyed.groupby("class").sample(10, random_state=0)

result = hsi_nlrt.classify(cube, points)
classes, confidence = result.map.to_xarray(), result.confidence.to_xarray()
print(result.table[["value", "hectares"]].head(3))
print("The class at one spot:", int(classes.sel(x=501000, y=4479000, method="nearest")))
print(f"{float((confidence > 0.8).mean()):.0%} of the map is over 80 % sure.")

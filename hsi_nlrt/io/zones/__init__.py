"""The objects of `objects`, such as parcels or seeds: polygons, or the numbers of a raster."""

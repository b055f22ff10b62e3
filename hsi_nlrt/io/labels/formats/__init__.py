"""The formats of points, polygons and tables."""

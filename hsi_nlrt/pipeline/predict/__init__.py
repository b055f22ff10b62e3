"""A model's floats for every pixel: by windows, and for many scenes, here or on Dask."""

"""The files of maps, objects and denoised cubes."""

"""Finished maps of classes, from any tool, for `sample` and `assess`."""

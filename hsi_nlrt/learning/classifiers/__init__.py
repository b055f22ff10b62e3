"""Classifiers of a table of features. Nothing here knows where a pixel lies."""

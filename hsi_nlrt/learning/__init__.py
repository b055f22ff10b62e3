"""Splits, classifiers, accuracy measures and the saved model."""

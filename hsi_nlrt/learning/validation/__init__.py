"""Splits, sites, folds, metrics, calibration and the estimate of accuracy."""

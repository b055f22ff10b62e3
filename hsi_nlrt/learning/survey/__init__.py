"""Sampling designs, and their estimators."""

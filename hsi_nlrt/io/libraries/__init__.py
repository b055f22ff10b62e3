"""Spectral libraries: spectra that have a class, and no place."""

"""Choosing pixels to label, and reading them back for `assess`."""

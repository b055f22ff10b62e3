"""Edits of the labels, and how each changes their file."""

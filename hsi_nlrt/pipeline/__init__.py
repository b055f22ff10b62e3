"""The order of the stages, their settings and their cache."""

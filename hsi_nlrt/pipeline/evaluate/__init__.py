"""Scoring recipes on splits of the labels, for `run`, `compare` and `features`."""

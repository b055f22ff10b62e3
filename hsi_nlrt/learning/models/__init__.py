"""Saved models: their files, and their use on another scene."""

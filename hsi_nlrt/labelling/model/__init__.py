"""The model and the map that follow the labels."""

"""The algorithms behind the methods."""

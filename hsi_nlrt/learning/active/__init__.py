"""Active learning: which pixels to label next."""

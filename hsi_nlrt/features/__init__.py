"""From an approximation to per-pixel features."""

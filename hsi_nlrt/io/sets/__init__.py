"""Sets of scenes: which files they are, how they lie together, and which labels each one has."""

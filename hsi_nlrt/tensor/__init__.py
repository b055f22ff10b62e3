"""Arrays in, Approximation out. Knows nothing of scenes or file formats."""

"""From labels and libraries to a table of samples with their features."""

"""From a table of samples to a model, and to the estimate of its accuracy."""

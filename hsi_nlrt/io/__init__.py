"""Files to and from Scene, a module per format."""

"""The labelling page: its file of labels, its live map and its server."""

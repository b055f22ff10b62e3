"""From an opened scene to its valid pixels and its features, with no label."""

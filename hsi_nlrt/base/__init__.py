"""Plumbing that every layer shares. Knows nothing of tensors or scenes."""

"""Lazy arrays, their windows, and small pictures of them."""

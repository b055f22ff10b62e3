"""A user's features, read and written with every value as it is. NumPy would change them."""

"""Results as terminal text, tables, figures and HTML. Computes nothing."""

"""Which bands and pixels are usable, and how they are scaled."""

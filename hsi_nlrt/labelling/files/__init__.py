"""Files of labels that are edited in place, with all else in them left as it is."""

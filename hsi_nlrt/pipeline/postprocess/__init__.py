"""From the floats of each pixel to classes, objects, mosaics and areas."""

"""What labels and neighbours say of the ground around them."""

"""Finding the texts that are probably wrong, and keeping what a person decides about them."""

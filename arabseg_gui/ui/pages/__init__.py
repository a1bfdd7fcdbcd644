"""Pages in the window: the page beside its word, mending its layout, and its text."""

"""Pages in the window: the page beside its word, fixing its layout, and its text."""

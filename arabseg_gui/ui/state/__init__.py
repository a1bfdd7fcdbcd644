"""What the window shows: the open folder, the current word and the settings."""

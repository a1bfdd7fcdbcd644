"""Work that must not stall the window: threads, child processes and time slices."""

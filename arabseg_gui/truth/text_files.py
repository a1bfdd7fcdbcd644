"""Moved to `core.text_files`."""

from arabseg_gui.core.text_files import decode_text, read_text, table_bytes, unguarded

__all__ = ["decode_text", "read_text", "table_bytes", "unguarded"]

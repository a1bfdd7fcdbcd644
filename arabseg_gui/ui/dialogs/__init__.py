"""Dialogs, each opened by a menu item."""

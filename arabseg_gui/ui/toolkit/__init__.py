"""Widgets, theme, translation and painting. Nothing here knows the open folder."""

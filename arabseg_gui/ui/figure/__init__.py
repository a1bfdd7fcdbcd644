"""Figures for a paper. `page.Figure` says how a view hands one over."""

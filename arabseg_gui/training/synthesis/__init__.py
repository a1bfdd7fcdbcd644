"""Synthetic handwritten words whose every ink pixel has a known owner."""

from arabseg_gui.training.synthesis.synthesiser import Materials, Synthesiser, SyntheticWord

__all__ = ["Materials", "Synthesiser", "SyntheticWord"]

"""Fitting the letter classifiers."""

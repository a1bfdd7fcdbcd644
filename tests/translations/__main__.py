"""Bring the catalogues up to date with the source: `python -m tests.translations`."""

from tests.translations import catalogues

for area, text in catalogues.update():
    print(f"{area}.po needs: {text}")

"""Finishes an installation, checks it, and finds its files. `check.py` imports even where no library does."""

"""Keeps the kernels' machine code between runs, and says so when a start has to compile."""

"""What is simulated: the file format, and random worlds."""

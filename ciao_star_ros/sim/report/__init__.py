"""A run as a web page or an animation."""

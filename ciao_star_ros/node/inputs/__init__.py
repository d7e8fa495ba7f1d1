"""From messages to one tick's inputs, in one frame."""

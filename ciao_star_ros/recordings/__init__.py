"""A bag from a real robot, run through the perception. `review.py` runs the steps, in their order."""

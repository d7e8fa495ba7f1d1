"""Convex free regions, one for each interval of a plan, grown around the guess: polytopes, or the paper's balls."""

"""The paper's offline optimization of a whole trip."""

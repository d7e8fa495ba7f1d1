"""What is in the way: grids, shapes and tracks, and distances to them."""

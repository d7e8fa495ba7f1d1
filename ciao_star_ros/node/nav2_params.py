"""Where the first release had the reader of Nav2's parameter files."""

from ..nav2.params import read_nav2

__all__ = ["read_nav2"]

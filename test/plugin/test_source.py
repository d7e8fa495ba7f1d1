"""What can be told from the plugin's source where Nav2 is not installed."""

import re
from pathlib import Path

SOURCES = sorted((Path(__file__).parents[2] / "plugin/nav2").glob("*.cpp"))


def test_each_timer_owns_its_callback():
    """Humble's `create_timer` keeps a reference to a named callback, which is gone when the timer first fires."""
    calls = [
        call for source in SOURCES for call in re.findall(r"create_timer\((.*?)\);", source.read_text(), re.DOTALL)
    ]
    assert calls
    for call in calls:
        moved = re.search(r"std::move\((\w+)\)$", call)
        assert moved or call.endswith("}")
        assert not moved or not any(f"const auto {moved[1]} " in source.read_text() for source in SOURCES)

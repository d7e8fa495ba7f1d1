"""From a tick's outcome to messages."""

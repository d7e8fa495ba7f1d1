"""The child process of the Nav2 plugin, which does all its planning. docs/architecture.md has the protocol."""

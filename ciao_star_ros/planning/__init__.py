"""One tick: guide, regions, program, certificate, command."""

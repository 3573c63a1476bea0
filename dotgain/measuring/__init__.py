"""The measuring screen, for a person at a terminal."""

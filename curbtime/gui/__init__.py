"""The window and its map. Private."""

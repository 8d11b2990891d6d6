"""The map's tools, and the edits that they make."""

"""OSM's tags on who may pass a way or a node: reading them, and what they mean for one truck."""

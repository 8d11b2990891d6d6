"""Travel times: arrival functions, profiles, hub labels and Dijkstra."""

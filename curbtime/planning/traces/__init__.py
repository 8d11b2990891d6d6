"""Learning from the trucks' GPS: the streets that they drove, how fast, and what they missed."""

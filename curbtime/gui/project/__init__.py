"""The open project: its state and history, and the files that keep it."""

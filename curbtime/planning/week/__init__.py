"""The week: a layer above a day's solve, which chooses each block's days and asks for each day's routes."""

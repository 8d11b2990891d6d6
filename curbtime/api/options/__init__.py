"""Typed options, which the command line and the API share: their list, their reading and their effect."""

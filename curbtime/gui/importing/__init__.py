"""Dialogs that preview a file, let its reading be corrected, and report what matched."""

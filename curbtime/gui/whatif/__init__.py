"""The dialogs of the what-ifs."""

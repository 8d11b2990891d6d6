"""The functions that `curbtime` makes public. Import them from there."""

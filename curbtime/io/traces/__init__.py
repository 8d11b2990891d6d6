"""Reading the trucks' GPS logs, and writing what was learnt from them."""

"""The files of the what-ifs: their tables, charts and journals, and generated instances."""

"""The files of the what-ifs: their tables, charts and journals, and generated instances."""

REPLAN_FILES = ("drivers.csv", "changes.csv", "replan.png")  # named here, since their writer is slow to import

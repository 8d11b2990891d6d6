"""Studies: many independent solves, on local cores or a cluster."""

"""The ways of making a plan: a search, a search for each territory, or a change by hand."""

"""A plan for the people who use it: tables, GIS layers, GPX tracks, drivers' sheets and pages for their phones."""

EXPORT_FORMATS = ("summary", "xlsx", "gpkg", "gpx", "pdf", "phone")  # each is a module with a function `write`

"""A project as one GeoPackage."""

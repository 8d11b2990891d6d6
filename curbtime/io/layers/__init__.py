"""GIS layers in any listed format and coordinate system."""

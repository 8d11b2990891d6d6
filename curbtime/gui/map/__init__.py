"""The map widget: a Leaflet page in Qt WebEngine, and its link to the open project."""

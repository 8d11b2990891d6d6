"""The map widget: a Leaflet page in Qt WebEngine."""

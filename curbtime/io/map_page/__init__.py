"""The Leaflet page that the window and the exported map share, and the data that it draws."""

"""Finding a place and fetching its streets from OpenStreetMap services."""

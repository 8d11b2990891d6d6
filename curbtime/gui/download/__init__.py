"""The dialog that gets a city from OpenStreetMap."""

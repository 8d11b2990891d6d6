"""What surrounds the steps and the map: menus, the header and the status bar."""

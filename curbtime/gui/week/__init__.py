"""The week in the window: its panel, its map of days with a brush, its tables and its dialogs."""

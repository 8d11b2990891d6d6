"""The one reader of tables: CSV and spreadsheets, as people save them."""

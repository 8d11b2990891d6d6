"""The largest tables and layers that are imported."""

from curbtime.io.reading import MB

GB = 1000 * MB
MAX_TABLE_BYTES = 8 * GB  # as stored, and unpacked; text tables are streamed
MAX_LOADED_BYTES = 1 * GB  # layers and workbooks, which are held in memory
MAX_PARSED_BYTES = 400 * MB  # GeoJSON and KML, which grow tenfold when parsed
MAX_LINE_CHARACTERS = 2**24
MAX_TABLE_ROWS = 100_000_000
MAX_LAYER_ROWS = 2_000_000
MAX_SHEET_CELLS = 30_000_000

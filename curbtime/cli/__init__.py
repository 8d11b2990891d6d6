"""The `curbtime` command. Its options are public; its Python names are private."""

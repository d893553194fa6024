"""One reader for every table that users send. `reader.read_table` is the way in."""

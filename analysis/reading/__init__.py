"""From files and objects to runs, records, tables and lists. Text and arrays meet in `source`."""

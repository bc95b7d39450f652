"""Item tables: delimited text, workbooks and data frames. Private."""

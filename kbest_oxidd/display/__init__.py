"""HTML, plots and drawings of plain data. Private."""

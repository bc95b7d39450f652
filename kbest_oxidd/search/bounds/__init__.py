"""Upper bounds from prices for the rows, which all the engines share. Private."""

"""Upper bounds from duals for the rows, which all the engines share. Private."""

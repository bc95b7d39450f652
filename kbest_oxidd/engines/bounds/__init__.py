"""Upper bounds from the duals of the rows, which all the engines share. Private."""

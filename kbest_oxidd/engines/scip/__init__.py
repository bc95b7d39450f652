"""The engine that runs one tree of SCIP, for a problem with continuous variables. Private."""

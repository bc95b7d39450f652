"""The search over subproblems, for programs that one set of duals bounds too loosely. Private."""

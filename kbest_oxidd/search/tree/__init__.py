"""The search over subproblems, for programs that one set of prices bounds too loosely. Private."""

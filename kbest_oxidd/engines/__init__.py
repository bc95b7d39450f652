"""The engines that find solutions: our own trellis and tree, and the established solvers. Private."""

"""Every call into an established solver, and the engine that is built on them. Private."""

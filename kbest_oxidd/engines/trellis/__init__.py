"""The engine that sweeps the whole problem level by level, and merges equal states. Private."""

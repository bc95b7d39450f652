"""Every call into OxiDD, guarded; ZDDs to arrays and back. Private."""

"""What users hold and call. The package's top level exports the public names; these modules are private."""

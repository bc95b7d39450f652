"""The mark of tests that need hidden items with a value, or continuous ones."""

import pytest

needs_completions = pytest.mark.xfail(
    strict=True, raises=ValueError, reason="a hidden item cannot have a value or be continuous yet"
)

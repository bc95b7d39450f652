"""Workbooks. No reader here holds a sheet as a rectangle, which one far cell would make huge."""

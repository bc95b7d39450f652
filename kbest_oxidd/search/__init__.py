"""Bounds, trellis, stream and bands: arrays in, arrays out. Private."""

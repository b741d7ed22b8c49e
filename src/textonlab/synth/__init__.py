"""Pixels in, pixels out: image files and the synthesis algorithms."""

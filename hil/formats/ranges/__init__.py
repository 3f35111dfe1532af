"""Formats of analysers and ranges that are tables in all but their syntax."""

"""Reads packages and descriptions that lie in an S3-compatible store."""

"""Reads an archive's own spreadsheets: arrangement tables, and columns that name or close files."""

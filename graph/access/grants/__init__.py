"""Grants, by which one account sees one closed unit until a date."""

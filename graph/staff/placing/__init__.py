"""Placing many packages at once: suggestions, tables, forecasts and undoing."""

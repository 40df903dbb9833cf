"""Readers of office files, which give only the text that somebody who opens one would see."""

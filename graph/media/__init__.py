"""The pictures, text, sound and film that are made from the files in packages."""

"""The way in for changing a catalogue, and for opening views of it."""

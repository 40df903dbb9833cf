"""The worked questions' answers, worked out without the graph, and an archive that tries them."""

"""Internal: the questions that a view answers, each from the graph or from the index."""

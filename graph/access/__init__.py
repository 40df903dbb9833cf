"""Decides what is public: the journal of decisions, the gate, and what each audience may read."""

"""From a source to a generation: reading it in, settling addresses, and deriving the rest."""

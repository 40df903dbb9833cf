"""Sessions, tokens, who has signed on, and the security log, in a file that no long job locks."""

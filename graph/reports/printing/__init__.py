"""Finding aids as PDF: what one holds, how it is typeset, and the queue and cache for that."""

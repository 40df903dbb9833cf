"""People, bodies, places and subjects: finding them, listing them, and linking them."""

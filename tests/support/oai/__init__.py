"""Stand-ins for other systems that speak OAI-PMH."""

"""Clients for Archivematica's Storage Service, its Elasticsearch index, and OAI-PMH endpoints."""

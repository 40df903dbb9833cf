"""A real MinIO on loopback, behind a relay that counts what is fetched and can stage faults."""

"""Internal: finds packages on disk, in S3 or in a service, and reads the files in them."""

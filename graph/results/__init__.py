"""What the catalogue returns: immutable, and ready for `msgspec.to_builtins(…, enc_hook=str)`."""

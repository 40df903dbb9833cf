"""What the catalogue returns. All are plain, immutable and ready for `msgspec.to_builtins`."""

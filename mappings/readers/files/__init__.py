"""Files that no METS describes: BagIt bags, and the sheets that lie beside files."""

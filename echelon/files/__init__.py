"""Study files, tables and JSON."""

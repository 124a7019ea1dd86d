"""The files that sawbench reads and writes."""

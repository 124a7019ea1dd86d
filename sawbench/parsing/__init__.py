"""Users' text to values: encodings, units, TOML and its tables. Knows nothing of SAW."""

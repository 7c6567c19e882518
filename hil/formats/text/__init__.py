"""The one way in for text: encodings, TOML, tables and other documents."""

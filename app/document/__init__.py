"""The open scenario as the user edits it: TOML text with its history. No Qt, no numerics."""

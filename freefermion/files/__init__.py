"""Reading chains and writing results. docs/commands.md describes the formats."""

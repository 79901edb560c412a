"""The one model of a printed table, and its formats."""

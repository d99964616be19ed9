"""The published tables in other forms."""

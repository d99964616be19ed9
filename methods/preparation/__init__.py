"""From counts as published to counts that a method can take: cleaning, and reporting incidents."""

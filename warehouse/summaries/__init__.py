"""What follows from counts and results together: scores, summaries and alerts."""

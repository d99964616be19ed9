"""Which results each run shows, and how long they are kept."""

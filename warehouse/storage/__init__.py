"""Writing: the lock, the private copy, and the record of each run."""

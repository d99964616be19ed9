"""What the readers share: from rows to counts by place, age and day."""

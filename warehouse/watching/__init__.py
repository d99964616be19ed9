"""What an operator is told: the status, overdue refreshes and unsent messages."""

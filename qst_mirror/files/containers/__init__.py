"""First step: what a file holds, whatever that means."""

"""What a job is, and how one is submitted."""

"""What the service keeps in SQL. Functions take a connection; the caller commits."""

"""One module for each kind of job, with its instance in `KIND`."""

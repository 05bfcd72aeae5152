"""One module for each part of a case that `resolve(draft, connection)` fills in."""

"""What Windband answers."""

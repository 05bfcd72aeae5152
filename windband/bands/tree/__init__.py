"""Lower bounds from scenario trees."""

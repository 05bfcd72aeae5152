"""A case flows straight through: check, plan, band, verify."""

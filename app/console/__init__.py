"""The operator's console, and the reports and spreadsheets that it offers."""

"""One module for each group of tables, all on `app.store.columns.metadata`."""

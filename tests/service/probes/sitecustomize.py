"""With this folder on PYTHONPATH, its modules plug in as if they lay in the service's folders."""

from importlib import import_module
from pathlib import Path

for package in ("app.jobs.kinds", "app.jobs.resolvers", "app.api.routes"):
    import_module(package).__path__.append(str(Path(__file__).parent / package.split(".")[-1]))

"""A typed client of the service. It loads neither the service nor a solver."""

from windband.client.answers import Job, LimitsInForce
from windband.client.client import Client, JobFailedError, ServiceError

__all__ = ["Client", "Job", "JobFailedError", "LimitsInForce", "ServiceError"]

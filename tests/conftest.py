import os

from hypothesis import HealthCheck, settings

# Seeded, so that a run can be repeated. The first call of a kernel compiles it, so there is no deadline.
settings.register_profile(
    "linewise", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("linewise")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

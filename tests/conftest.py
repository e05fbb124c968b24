import os

from hypothesis import HealthCheck, settings

# As in a build, and before numpy loads: the thread count changes rounding, which a search then magnifies.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[name] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Not in pyproject.toml, where it would load the package, and so numpy, before this file.
    config.addinivalue_line("filterwarnings", "error::mcpkg.ValidityWarning")

import os
from pathlib import Path

# Kernels that the tests compile stay out of the user's own cache.
os.environ.setdefault("EPISWEEP_CACHE", str(Path(__file__).parents[1] / ".kernel_cache"))

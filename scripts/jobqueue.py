"""One sweep on Dask workers that SLURM starts. It needs `pip install '.[cluster]' dask-jobqueue`.

Usage: python scripts/jobqueue.py spec.toml /shared/out.zarr
"""

import sys

from dask_jobqueue import SLURMCluster
from distributed import Client

import sweep

if __name__ == "__main__":
    spec, store = sys.argv[1:]
    # Kernels release the GIL, so a job is one process, which compiles once for all its threads.
    # Add your site's `queue`, `account` and `interface`.
    cluster = SLURMCluster(cores=8, processes=1, memory="4GB", walltime="01:00:00")
    with cluster, Client(cluster) as client:
        cluster.scale(jobs=16)
        print(sweep.info(sweep.run(spec, store, client=client)))

"""One sweep on Dask workers that SLURM starts. It needs `pip install '.[cluster]' dask-jobqueue`.

    python scripts/jobqueue.py spec.toml /shared/out.zarr

A job that is cancelled, fails or reaches its wall time is replaced. Your site's `queue` and `account` go in
dask-jobqueue's own configuration.
"""

import argparse
import subprocess
import sys
import threading

from dask_jobqueue import SLURMCluster
from distributed import Client

import sweep

DASHBOARD = "127.0.0.1:0"  # Dask's default is open to the whole network.


def replace_ended(cluster: SLURMCluster, jobs: int) -> None:
    """SLURM is asked, because `cluster.adapt` misses a job that ends before its worker has connected."""
    ours = dict(cluster.workers)
    queue = subprocess.run(["squeue", "--me", "--noheader", "--format=%i"], check=True, stdout=subprocess.PIPE)
    if ended := [name for name, job in ours.items() if job.job_id not in queue.stdout.decode().split()]:
        print("Replacing ended jobs:", *(ours[name].job_id for name in ended), file=sys.stderr)
        cluster.sync(cluster.scale_down, ended)
    cluster.scale(jobs=jobs)


def keep_jobs(cluster: SLURMCluster, jobs: int, seconds: float, finished: threading.Event) -> None:
    while not finished.wait(seconds):
        try:
            replace_ended(cluster, jobs)
        except Exception as error:  # A busy controller may answer next time.
            print(f"Jobs could not be checked or replaced: {error}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("spec")
    parser.add_argument("store")
    parser.add_argument("--jobs", type=int, default=16)
    parser.add_argument("--cores", type=int, default=8, help="for each job")
    parser.add_argument("--memory", default="4GB", help="for each job")
    parser.add_argument("--walltime", default="01:00:00")
    parser.add_argument("--interface", help="the network between the nodes, such as ib0")
    parser.add_argument("--poll", type=float, default=30, help="seconds between looks at SLURM's queue")
    options = parser.parse_args()
    cluster = SLURMCluster(
        cores=options.cores,
        processes=1,  # Kernels release the GIL, and a process compiles once for all its threads.
        memory=options.memory,
        walltime=options.walltime,
        interface=options.interface,
        scheduler_options={"dashboard_address": DASHBOARD},
        worker_extra_args=["--dashboard-address", DASHBOARD],
    )
    finished = threading.Event()
    keeper = threading.Thread(target=keep_jobs, args=(cluster, options.jobs, options.poll, finished))
    with cluster, Client(cluster) as client:
        cluster.scale(jobs=options.jobs)
        keeper.start()
        try:
            print(sweep.info(sweep.run(options.spec, options.store, client=client)))
        finally:
            finished.set()
            keeper.join()


if __name__ == "__main__":
    main()

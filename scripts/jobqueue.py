"""One sweep on Dask workers that SLURM starts. It needs `pip install '.[cluster]' dask-jobqueue`.

    python scripts/jobqueue.py spec.toml /shared/out.zarr

A job that is cancelled, fails or reaches its wall time is replaced. Your site's `queue` and `account` go in
dask-jobqueue's own configuration.

Dask runs any code that it is sent, so every connection needs a certificate that is made for this run. The workers read
it from files in the current folder, which only you can read. Start the script in a folder that the nodes share.
"""

import argparse
import os
import subprocess
import sys
import threading

import dask
from dask_jobqueue import SLURMCluster
from distributed import Client

import sweep

# Dask always starts a web server, which asks for no certificate. So it stays off the network, and its pages, which show
# tasks and logs, are turned off.
WEB_SERVER = "127.0.0.1:0"


def replace_ended(cluster: SLURMCluster, jobs: int) -> None:
    """SLURM is asked, because `cluster.adapt` misses a job that ends before its worker has connected."""
    ours = dict(cluster.workers)
    # A job would pass for ended if squeue left it out: in a hidden partition, or by a filter in the user's environment.
    unfiltered = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    command = ["squeue", "--me", "--all", "--noheader", "--format=%i"]
    queue = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=unfiltered)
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
    dask.config.set({"distributed.scheduler.http.routes": []})
    os.environ["DASK_DISTRIBUTED__WORKER__HTTP__ROUTES"] = "[]"  # SLURM hands the environment on to the jobs.
    cluster = SLURMCluster(
        cores=options.cores,
        processes=1,  # Kernels release the GIL, and a process compiles once for all its threads.
        memory=options.memory,
        walltime=options.walltime,
        interface=options.interface,
        security=True,
        shared_temp_directory=os.getcwd(),
        scheduler_options={"dashboard": False, "dashboard_address": WEB_SERVER},
        worker_extra_args=["--no-dashboard", "--dashboard-address", WEB_SERVER],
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

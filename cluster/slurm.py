"""Run a study as SLURM jobs that come and go with the work.

python cluster/slurm.py transitions /shared/transitions.zarr --queue compute --interface ib0
"""

import argparse
import json

from dask_jobqueue import SLURMCluster
from distributed import Client

import study

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("study", help="a preset's name or a study file")
parser.add_argument("store", help="on a file system that all nodes share")
parser.add_argument("--queue", help="the partition")
parser.add_argument("--account")
parser.add_argument("--interface", default="lo", help="the private network that the nodes share")
parser.add_argument("--cores", type=int, default=8, help="to a job")
parser.add_argument("--jobs", type=int, default=4, help="at most")
options = parser.parse_args()

with (
    SLURMCluster(
        queue=options.queue,
        account=options.account,
        interface=options.interface,
        cores=options.cores,
        processes=options.cores,  # one thread to a worker
        memory=f"{options.cores}GiB",
        walltime="01:00:00",
        # Workers retire before SLURM ends their job, and `adapt` replaces them.
        worker_extra_args=["--lifetime", "55m", "--lifetime-stagger", "2m", "--no-dashboard"],
        scheduler_options={"dashboard_address": "127.0.0.1:8787"},
    ) as cluster,
    Client(cluster),
):
    cluster.adapt(maximum_jobs=options.jobs)
    print(json.dumps(study.summary(study.run(options.study, options.store)), indent=2))

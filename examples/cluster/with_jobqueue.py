"""Solve models on SLURM jobs that come and go with the work: python with_jobqueue.py MODEL...

Dask reads the site's settings, such as the queue and the interface, from ~/.config/dask/jobqueue.yaml.
"""

import sys

from dask_jobqueue import SLURMCluster
from distributed import Client

import sparselp

with SLURMCluster(cores=1, memory="2GB", walltime="1:00:00") as cluster, Client(cluster) as client:
    cluster.adapt(minimum_jobs=1, maximum_jobs=16)
    for job in sparselp.solve_batch(sys.argv[1:], client=client, out="results.jsonl", vectors=False):
        print(job.file, job.status, job.objective)

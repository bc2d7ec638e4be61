"""Solve many LPs at once, in local worker processes or on a Dask cluster.

Jobs go in: paths of model files, Problems or Scenarios. A `JobResult` comes out for each, and with it a line
in the results file, from which a later run can resume.

Read `coordinator.py` first, and then `dispatcher.py`, which skips the jobs that are done and hands the others
to an executor (`local.py` or `cluster.py`). Both executors use `supervisor.py` to run each job in a
`worker.py` process. `ordering.py` says which job is next. `journal.py` keeps the results file, `resuming.py`
matches its records to jobs, and `merging.py` joins several such files.
"""

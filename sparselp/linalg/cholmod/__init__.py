"""Sparse Cholesky factorization by CHOLMOD, from scikit-sparse or from cvxopt.

In goes the lower triangle of a symmetric matrix with a fixed pattern. Its last columns may be a border, whose
pivots are negative. Out comes a `Factor`, which refactorizes as the values change, and solves.

Read `factor.py` first. `ordering.py` chooses a fill-reducing order. A very sparse factor is then computed
column by column, by `simplicial.pyx`. A denser one is computed in supernodes, which are groups of columns
stored as dense blocks: `supernodes.pyx` forms them, `subtrees.pyx` cuts their tree into parallel tasks,
`fronts.py` builds each task's matrix, and `task_tree.pyx` runs the tasks. `binding.py` says what is needed
from the package that supplies CHOLMOD, and `stand_ins.pyx` makes up for one that hides its C functions.

See Chen, Davis, Hager and Rajamanickam, "Algorithm 887: CHOLMOD, supernodal sparse Cholesky factorization and
update/downdate", ACM Transactions on Mathematical Software 35, 2008.
"""

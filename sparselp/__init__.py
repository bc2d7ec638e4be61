from sparselp.errors import BackendWarning, ModelError, ModelWarning
from sparselp.formats.reading import read
from sparselp.problem import Problem
from sparselp.result import ConflictMember, Errors, Progress, Result, Status
from sparselp.solve import solve
from sparselp.version import __version__

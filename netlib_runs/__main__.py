import sys

from netlib_runs.main import main

if __name__ == "__main__":
    sys.exit(main())

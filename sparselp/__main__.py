import sys

from sparselp.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

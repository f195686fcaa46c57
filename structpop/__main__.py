import sys

from structpop._cli import main

if __name__ == "__main__":
    sys.exit(main())

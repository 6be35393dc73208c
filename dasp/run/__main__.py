import sys

from ..cli import main

sys.argv.insert(1, "run")
main()

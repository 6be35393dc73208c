import sys

from ..cli import main

main(["run", *sys.argv[1:]])

"""`python -m sawbench`."""

from sawbench.cli import main

main()

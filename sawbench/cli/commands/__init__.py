"""One module to a command: its name is the command's (less a trailing "_"), and it defines `command`.

All are imported for `--help`, so each imports the library inside its functions.
"""

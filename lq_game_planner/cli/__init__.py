"""The ``lq-game`` command: a module for each subcommand, with ``configure`` and ``run``."""

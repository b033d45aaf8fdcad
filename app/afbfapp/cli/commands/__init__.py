"""One module per subcommand, named after it.

Its docstring is the help. It defines ``add_arguments(parser)`` and ``run(arguments)``.
"""

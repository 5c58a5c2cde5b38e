"""One file a command, each with HELP, add_arguments(parser) and run(options, cancel)."""

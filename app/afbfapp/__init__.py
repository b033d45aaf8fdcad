"""The front ends of AFBF Studio: its pages and the `afbf` command."""

"""Ways to see results and pass them on: text, files for other programs, tables and figures."""

"""Speed and accuracy measurements. Each module prints the table that docs/ quotes."""

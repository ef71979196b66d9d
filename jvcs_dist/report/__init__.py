"""What a person reads: terminal output, tables, plots and pages."""

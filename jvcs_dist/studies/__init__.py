"""Work of many runs or many units: sweeps, experiments, sensitivity and fitting."""

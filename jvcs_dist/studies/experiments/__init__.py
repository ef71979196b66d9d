"""The paper's experiments, and the studies of scaling and costs."""

# @package _global_
# The paper's algorithm and constants, with no improvement.
variant: paper

search:
  default_trees: 5000
  record_every: 50  # trees between rows of the history
  exploration: 0.5  # D6
  jitter: null  # unguided bonuses vary by this share; by default 0.5 with several generators, else 0
  bellman: false  # back up a state's best action, not the one that the tree took
  guided: false  # steer UCBRB by the guide
  prove: false  # let UCBRB finish a small problem by backward induction

prior:  # of UCBRB2
  period: 3000  # tree nodes between fits
  first_period: 3000  # later ones grow eightfold, up to the period
  samples: 3000  # the latest of a period's nodes that are used; as many are drawn from the table
  label: value  # x_max; or estimate
  trees: 100
  bootstrap: false
  min_samples_leaf: 1
  max_features: 1.0
  percentile: 5
  min_visits: 0  # of a state, before the forest is asked about those that follow it

# The resolved config of a jvcs-dist run.
format: 1
method: exact
variant: tuned
seed: 0
margin: 0.0
budget:
  trees: null
  seconds: null
  patience: null
cluster:
  workers: 0
  shards: null
  address: null
  timeout_seconds: 20.0
memory:
  limit_gb: null
checkpoint:
  every_seconds: 30.0
policy:
  enabled: true
search:
  money_scale: null
  size_penalty: 1.0
  size_step: 50
  rule: null
  default_trees: 20000
  record_every: 50
  exploration: 0.03
  jitter: 0.5
  bellman: true
  guided: true
  prove: true
uct:
  exploration: 0.5
sp_mcts:
  exploration: 0.5
  variance_offset: 10000.0
monte_carlo:
  max_nodes: 50
guide:
  learning_rate: 0.08
  replays: 6
  trust: 0.5
  tree_nodes: 50
  completing: 0.3
  caution: 0.015
  breadth_cost: 0.1
  exploration_range: 150.0
  reopen_after: 400
  cut: 0.002
  curiosity: 0.005
  finish_from: 0.4
prior:
  period: 1000000
  first_period: 200
  samples: 1000
  label: estimate
  trees: 8
  bootstrap: true
  min_samples_leaf: 3
  max_features: 0.33
  percentile: 5.0
  min_visits: 200
  model: null
